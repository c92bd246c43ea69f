// The look that all figures share, and the step from the server's JSON to Plotly's input.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const ARRAYS = { f4: Float32Array, f8: Float64Array, u1: Uint8Array };

  function decode({ dtype, bdata, columns }) {
    const bytes = Uint8Array.from(atob(bdata), (character) => character.charCodeAt(0));
    const values = Array.from(new ARRAYS[dtype](bytes.buffer));
    if (!columns) return values;
    const row = (_, index) => values.slice(index * columns, (index + 1) * columns);
    return Array.from({ length: values.length / columns }, row);
  }

  // A fresh copy with arrays decoded and var(--name) colours looked up.
  function resolve(value, style = getComputedStyle(document.documentElement)) {
    if (typeof value === "string") {
      return value.startsWith("var(--") ? style.getPropertyValue(value.slice(4, -1)).trim() : value;
    }
    if (Array.isArray(value)) return value.map((item) => resolve(item, style));
    if (value === null || typeof value !== "object") return value;
    if ("bdata" in value) return decode(value);
    return Object.fromEntries(Object.entries(value).map(([k, item]) => [k, resolve(item, style)]));
  }

  function template(element) {
    const { fontSize, fontFamily } = getComputedStyle(element);
    const size = parseFloat(fontSize);
    const axis = {
      gridcolor: "var(--grid)",
      linecolor: "var(--faint)",
      tickcolor: "var(--faint)",
      tickfont: { color: "var(--muted)", size: size - 1 },
      title: { font: { size }, standoff: 6 },
      showline: true,
      zeroline: false,
      ticks: "outside",
      ticklen: 4,
      exponentformat: "power",
    };
    const wall = { ...axis, nticks: 5, showspikes: false, tickfont: { ...axis.tickfont, size: size - 3 } };
    return {
      layout: {
        font: { family: fontFamily, size, color: "var(--ink)" },
        paper_bgcolor: "var(--paper)",
        plot_bgcolor: "var(--paper)",
        // An axis may widen only its own side. Room for its last label changes its length and so
        // its labels, and Plotly then draws the plot nine times before it gives up.
        margin: { l: 4 * size, r: 2 * size, t: size, b: 3.75 * size },
        xaxis: { ...axis, automargin: "bottom" },
        yaxis: { ...axis, automargin: "left" },
        scene: {
          xaxis: wall,
          yaxis: wall,
          zaxis: wall,
          aspectmode: "cube",
          camera: { eye: { x: 1.35, y: -1.65, z: 0.7 }, center: { x: 0, y: 0, z: -0.2 } },
        },
        legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", bgcolor: "rgba(0,0,0,0)" },
        hovermode: "closest",
        hoverlabel: { font: { family: fontFamily, size }, namelength: -1 },
        modebar: { orientation: "v", bgcolor: "var(--paper)", color: "var(--faint)", activecolor: "var(--ink)" },
      },
    };
  }

  // Thicker lines and larger markers, for the back of a room.
  function embolden({ line, marker }) {
    if (typeof line?.width === "number") line.width *= 1.6;
    if (typeof marker?.size === "number") marker.size *= 1.35;
  }

  ecoepi.plotStyle = { resolve, template, embolden };
})();
