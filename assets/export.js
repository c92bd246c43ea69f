// Downloads. Figures are made here in the browser, each with its model and values as a caption.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const SIZE = { width: 1000, height: 680 };
  const CAPTION_COLUMNS = 125;
  const LINE_HEIGHT = 19;

  const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

  function captionLines(plot) {
    const { parameters, initial, horizon } = ecoepi.scene.current;
    const list = (values, suffix) => Object.entries(values).map(([name, value]) => `${name}${suffix}=${value}`);
    const form = document.querySelector("#model-picker [aria-pressed=true]")?.textContent;
    // What the page says beside the plot, such as the key to a map's letters.
    const elsewhere = { portrait: "#pin-legend > *", spectrum: "#stability-table [aria-pressed=true]" }[plot.id];
    const keys = [
      ...plot.closest(".card").querySelectorAll(".keyed, #pin-legend > *, #portrait-caption"),
      ...(elsewhere ? document.querySelectorAll(elsewhere) : []),
    ];
    const paragraphs = [
      document.title + (form ? ` (${form})` : ""),
      [...list(parameters, ""), ...list(initial, "(0)"), `horizon=${horizon}`].join(", "),
      keys.map((key) => key.innerText.replace(/\s+/g, " ").replace(/×$| Click.*| Drag.*/, "")).join(";  "),
    ];
    return paragraphs.flatMap((text) => text.match(new RegExp(`\\S.{0,${CAPTION_COLUMNS}}(?=\\s|$)|\\S+`, "g")) ?? []);
  }

  function picture(plot, format) {
    const { data, layout } = structuredClone({ data: plot.data, layout: plot.layout });
    const lines = captionLines(plot);
    const bottom = 70 + LINE_HEIGHT * lines.length;
    const caption = { text: lines.map(escaped).join("<br>"), showarrow: false, align: "left", font: { size: 13 } };
    Object.assign(caption, { xref: "paper", yref: "paper", x: 0, y: 0, xanchor: "left", yanchor: "top", yshift: -60 });
    Object.assign(layout, SIZE, { margin: { l: 80, r: 30, t: 50, b: bottom } });
    layout.annotations = [...(layout.annotations ?? []), caption];
    if (plot.id === "time-series") layout.showlegend = true;
    const options = { ...SIZE, format, scale: format === "png" ? 2 : 1 };
    return Plotly.toImage({ data, layout, config: { typesetMath: false } }, options);
  }

  function save(href, download) {
    Object.assign(document.createElement("a"), { href, download }).click();
  }

  ecoepi.saveText = (text, name) => {
    const href = URL.createObjectURL(new Blob([text], { type: "text/plain;charset=utf-8" }));
    save(href, name);
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  };

  document.addEventListener("click", async ({ target }) => {
    const name = target.dataset.export;
    const scene = ecoepi.scene.current;
    const stem = scene.model || "model";
    if (name === "svg" || name === "png") {
      const plots = [...document.querySelectorAll(".plot:not([hidden])")].filter((plot) => plot.data?.length);
      if (!plots.length) ecoepi.notify("This view has no figure.");
      for (const plot of plots) save(await picture(plot, name), `${stem}-${plot.id}.${name}`);
    } else if (name) {
      const { text, problem } = await ecoepi.ask("download", { scene, name });
      if (problem) ecoepi.notify(problem);
      else ecoepi.saveText(text, `${stem}-${name}`);
    }
  });
})();
