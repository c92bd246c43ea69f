// Draws figures. A plot is a stack of layers: those of jobs, then the live one on top.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const LIVE = "live";
  const AXES = ["xaxis", "yaxis"];
  const CONFIG = {
    displaylogo: false,
    showSendToCloud: false,
    showTips: false,
    typesetMath: false,
    doubleClick: "autosize",
    modeBarButtons: [["zoom2d", "pan2d", "autoScale2d"]],
  };
  const CONFIG_3D = { ...CONFIG, modeBarButtons: [["resetCameraDefault3d"]] };
  const plots = new Map(); // id -> { element, layers, ... }

  const resizer = new ResizeObserver((entries) => {
    for (const { target } of entries) if (plots.get(target.id)?.element === target) draw(target.id);
  });

  function plotFor(id) {
    const element = document.getElementById(id);
    if (element && plots.get(id)?.element !== element) {
      release(id);
      plots.set(id, { element, layers: new Map(), signatures: new Map(), stale: new Set() });
      resizer.observe(element);
    }
    return element && plots.get(id);
  }

  function release(id) {
    const plot = plots.get(id);
    if (!plot) return;
    resizer.unobserve(plot.element);
    Plotly.purge(plot.element);
    plots.delete(id);
  }

  function merge(under, over) {
    const merged = { ...under };
    for (const [key, value] of Object.entries(over)) {
      const isTable = value && typeof value === "object" && !Array.isArray(value);
      if (key === "shapes" || key === "annotations") merged[key] = [...(under[key] ?? []), ...value];
      else merged[key] = isTable ? merge(under[key] ?? {}, value) : value;
    }
    return merged;
  }

  function draw(id) {
    const plot = plots.get(id);
    const { element } = plot;
    element.hidden = plot.layers.get(LIVE)?.layout.meta === "nothing";
    if (!element.clientWidth || !element.clientHeight || !plot.layers.size) return;
    const names = [...plot.layers.keys()].sort((a, b) => (a === LIVE) - (b === LIVE) || a.localeCompare(b));
    const layers = names.map((name) => plot.layers.get(name));
    const revision = layers.at(-1).revision;
    const dimmed = (trace) => ({ ...trace, opacity: 0.25 * (trace.opacity ?? 1) });
    const data = names.flatMap((name, k) => (plot.stale.has(name) ? layers[k].data.map(dimmed) : layers[k].data));
    const base = { template: ecoepi.plotStyle.template(element) };
    const figure = ecoepi.plotStyle.resolve({ data, layout: layers.map((l) => l.layout).reduce(merge, base) });
    const { layout } = figure;
    plot.click = layers.findLast((layer) => layer.click)?.click;
    Object.assign(layout, { width: element.clientWidth, height: element.clientHeight });
    if (plot.click) layout.clickanywhere = true;
    // Under a finger a swipe scrolls the page, until the user picks the zoom or pan tool.
    if (!layout.scene) layout.dragmode = plot.tool ?? (matchMedia("(pointer: coarse)").matches ? false : "zoom");

    if (layout.scene) {
      layout.margin = { l: 0, r: 0, t: 0, b: 0 };
      const camera = element._fullLayout?.scene?._scene?.getCamera() ?? ecoepi.scene.current.options[`camera:${id}`];
      if (camera?.eye) layout.scene.camera = structuredClone(camera);
    }
    const zoom = ecoepi.scene.current.options[`zoom:${id}`];
    for (const name of zoom?.revision === revision ? AXES : []) {
      if (Array.isArray(zoom[name])) layout[name] = { ...layout[name], range: [...zoom[name]], autorange: false };
    }
    for (const name of zoom?.revision === revision && layout.scene ? Object.keys(zoom.scene ?? {}) : []) {
      if (layout.scene[name] && Array.isArray(zoom.scene[name])) layout.scene[name].range = [...zoom.scene[name]];
    }
    if (ecoepi.scene.current.options.present) figure.data.forEach(ecoepi.plotStyle.embolden);
    // A trace that the user switched off in a legend stays off.
    const hidden = (element.data ?? []).filter((t) => t.visible === "legendonly").map((t) => t.name);
    for (const trace of figure.data) if (hidden.includes(trace.name)) trace.visible = "legendonly";

    const isNew = !element.on;
    plot.revision = revision;
    Plotly.react(element, figure.data, layout, layout.scene ? CONFIG_3D : CONFIG);
    if (isNew) {
      element.on("plotly_relayout", (change) => rememberZoom(id, change));
      element.on("plotly_click", (event) => onClick(id, event));
    }
  }

  function roundedCamera({ eye, center, up }) {
    return JSON.parse(JSON.stringify({ eye, center, up }), (_, v) => (typeof v === "number" ? Number(v.toFixed(3)) : v));
  }

  function rememberZoom(id, change) {
    const { element, revision } = plots.get(id);
    const key = `zoom:${id}`;
    if (change.dragmode) plots.get(id).tool = change.dragmode;
    if (change["scene.camera"]) ecoepi.scene.change({ options: { [`camera:${id}`]: roundedCamera(change["scene.camera"]) } });
    const moved = AXES.filter((name) => Object.keys(change).some((k) => k.startsWith(`${name}.range`)));
    if (AXES.some((name) => change[`${name}.autorange`])) {
      ecoepi.scene.change({ options: { [key]: null, lock: null } });
      draw(id);
    } else if (moved.length) {
      const before = ecoepi.scene.current.options[key];
      const zoom = before?.revision === revision ? { ...before } : { revision };
      for (const name of moved) zoom[name] = [...element._fullLayout[name].range];
      ecoepi.scene.change({ options: { [key]: zoom } });
    }
  }

  // Waits to see whether the click is the first half of a double click, which resets the zoom.
  function onClick(id, event) {
    const plot = plots.get(id);
    clearTimeout(plot.clickTimer);
    if (!plot.click || event.event?.detail > 1) return;
    const { click, element } = plot;
    // From the pointer itself: what Plotly reports is its last hover, which lags a quick move.
    const box = element.getBoundingClientRect();
    const { xaxis, yaxis } = element._fullLayout;
    const pointer = event.event?.changedTouches?.[0] ?? event.event ?? {};
    const place = {
      x: xaxis.p2d(pointer.clientX - box.left - xaxis._offset),
      y: yaxis.p2d(pointer.clientY - box.top - yaxis._offset),
    };
    const change = { start: click.start && { ...click.start } };
    for (const letter of ["x", "y"].filter((letter) => click[letter])) {
      if (!Number.isFinite(place[letter])) return;
      const [part, name] = click[letter];
      const [low, high] = element._fullLayout[`${letter}axis`].range;
      // Plots of populations leave a thin margin below 0. A click there means 0.
      const inMargin = element._fullLayout[`${letter}axis`].type !== "log" && low > -0.1 * high;
      const value = inMargin ? Math.max(place[letter], 0) : place[letter];
      (change[part] ??= {})[name] = Number(value.toPrecision(4));
    }
    const { start, ...rest } = change;
    plot.clickTimer = setTimeout(() => {
      const starts = start && [...ecoepi.scene.current.starts, start].slice(-click.limit);
      ecoepi.scene.change(starts ? { starts } : rest);
    }, 250);
  }

  ecoepi.plots = {
    LIVE,
    setLayers(name, figures) {
      for (const [id, figure] of Object.entries(figures ?? {})) {
        const plot = plotFor(id);
        const signature = JSON.stringify(figure);
        if (!plot || (plot.signatures.get(name) === signature && !plot.stale.has(name))) continue;
        // New axes make what the jobs drew meaningless, not only old.
        if (name === LIVE && plot.layers.get(LIVE)?.revision !== figure.revision) {
          for (const other of plot.stale) plot.layers.delete(other);
        }
        plot.layers.set(name, figure);
        plot.signatures.set(name, signature);
        plot.stale.delete(name);
        draw(id);
      }
    },
    // Dims a job's layers until it sends new ones, or removes them.
    outdate(name, remove = false) {
      for (const [id, plot] of plots) {
        if (!plot.layers.has(name) || (plot.stale.has(name) && !remove)) continue;
        plot.stale.add(name);
        if (remove) plot.layers.delete(name);
        draw(id);
      }
    },
    removeStale(name) {
      for (const [id, plot] of plots) if (plot.stale.has(name) && plot.layers.delete(name)) draw(id);
    },
    // The present ranges of every plot's axes, as the options that a zoom would set.
    presentZooms() {
      const ranges = (layout, names) => Object.fromEntries(names.map((name) => [name, [...layout[name].range]]));
      const drawn = [...plots].filter(([, plot]) => plot.element._fullLayout);
      const zoom = ({ element: { _fullLayout: layout }, revision }) =>
        layout.scene ? { revision, scene: ranges(layout.scene, [...AXES, "zaxis"]) } : { revision, ...ranges(layout, AXES) };
      return Object.fromEntries(drawn.map(([id, plot]) => [`zoom:${id}`, zoom(plot)]));
    },
    releaseAll: () => [...plots.keys()].forEach(release),
    redrawAll: () => [...plots.keys()].forEach(draw),
  };
})();
