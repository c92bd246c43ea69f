// Hands figures to their `dcc.Graph`. A plot is a stack of layers, those of jobs and then the live
// one, which are joined here because sending a map back and forth with each change would be slow.
import { change, page } from "./page.js";
import { all, byId, constants, on, setProps } from "./tools.js";

const TAP_PIXELS = 10;
const CLICK_MS = 250; // to see whether a click is the first half of a double click
/** @type {Map<string, Json>} By id: its `live` figure, its `jobs`' figures, and what is `drawn`. */
export const plots = new Map();
let serial = 0;

/** @type {(id: string) => any} Plotly's own element. */
export const graphOf = (id) => byId(id)?.querySelector(".js-plotly-plot");
/** @param {string} id */
export const isDrawn = (id) => graphOf(id)?.layout.datarevision === plots.get(id)?.serial;

/** @type {(under: Json, over: Json) => Json} */
function merged(under, over) {
  const join = (/** @type {[string, any]} */ [key, value]) => [
    key,
    value?.constructor === Object ? merged(under[key] ?? {}, value) : value,
  ];
  return { ...under, ...Object.fromEntries(Object.entries(over).map(join)) };
}

/** A job's trace takes the place of a live one with the same `meta`. Others are dimmed when stale.
 * @type {(id: string, live?: Json) => {data: Json[], under: Json[], layout: Json}} */
export function stacked(id, live = plots.get(id)?.live) {
  const layers = [...(plots.get(id)?.jobs ?? [])].sort().map(([, layer]) => layer);
  const metas = (/** @type {Json[]} */ traces) => new Set(traces.map((trace) => trace.meta).filter(Boolean));
  const [fresh, own] = [metas(layers.flatMap((layer) => (layer.isStale ? [] : layer.data))), metas(live?.data ?? [])];
  const dimmed = (/** @type {Json} */ trace) =>
    own.has(trace.meta) ? [] : { ...trace, opacity: 0.25 * (trace.opacity ?? 1) };
  const under = layers.flatMap((layer) => (layer.isStale ? layer.data.flatMap(dimmed) : layer.data));
  const over = (live?.data ?? []).filter((/** @type {Json} */ trace) => !fresh.has(trace.meta));
  const data = [
    ...under,
    ...over.map((/** @type {Json} */ trace, /** @type {number} */ k) => ({ ...trace, uid: `live${k}` })),
  ];
  return { data, under, layout: [...layers, live].reduce((layout, layer) => merged(layout, layer?.layout ?? {}), {}) };
}

/** @type {Record<string, string>} Asking the browser during a drag would make it lay the page out. */
let styles = {};

/** A copy with the theme's colours, and the sizes that suit the room.
 * @type {(id: string, given: unknown) => any} */
export function styled(id, given) {
  const lookUp = (/** @type {string} */ name) =>
    (styles[`${id} ${name}`] ??= getComputedStyle(byId(`${id}-frame`)).getPropertyValue(name));
  const scale = Number.parseFloat(lookUp("font-size")) / constants.template.layout.font.size;
  const weight = page.last.state.scene.options.present ? 1.6 : 1;
  return JSON.parse(JSON.stringify(given), (key, value) => {
    if (typeof value === "number") return value * (key === "width" ? weight : /^(size|[lrtb])$/.test(key) ? scale : 1);
    return typeof value === "string" && /^var\(--[\w-]+\)$/.test(value) ? lookUp(value.slice(4, -1)) : value;
  });
}

/** @param {string} id */
export function draw(id) {
  const [plot, graph, { data, layout }] = [plots.get(id), graphOf(id), stacked(id)];
  if (!plot || !byId(`${id}-frame`)) return;
  const text = JSON.stringify([data, layout]);
  if (text === plot.drawn) return;
  const figure = styled(id, { data, layout: { ...layout, template: constants.template } });
  // Under a finger a swipe scrolls the page, until the user picks the zoom or pan tool.
  const tool = graph?.tool ?? (matchMedia("(pointer: coarse)").matches ? false : "zoom");
  const camera = graph?._fullLayout.scene?._scene?.getCamera();
  if (layout.scene && camera) figure.layout.scene.camera = camera;
  Object.assign(
    figure.layout,
    { datarevision: ++serial, legend: { ...figure.layout.legend, uirevision: "kept" } },
    layout.scene ? {} : { dragmode: tool, clickanywhere: true },
  );
  Object.assign(plot, { drawn: text, serial });
  setProps(id, { figure });
}

/** @type {(figures: Json, job?: string) => void} */
export function setLayers(figures, job) {
  for (const [id, figure] of Object.entries(figures)) {
    /** @type {Json} */
    const plot = plots.get(id) ?? { jobs: new Map() };
    // New axes make what the jobs drew meaningless, not only old.
    for (const [name, layer] of plot.jobs)
      if (!job && layer.isStale && plot.live?.revision !== figure.revision) plot.jobs.delete(name);
    if (job) plot.jobs.set(job, figure);
    else plot.live = figure;
    plots.set(id, plot);
  }
}

/** @type {(anew?: boolean) => void} */
export function drawAll(anew = false) {
  if (anew) styles = {};
  for (const plot of anew ? plots.values() : []) plot.drawn = "";
  for (const id of plots.keys()) draw(id);
}

let pressed = { clientX: 0, clientY: 0 };
on("pointerdown", ".plot", (_, event) => {
  pressed = event;
});

// `relayoutData` stays silent when a zoom repeats, and `clickData` lags a quick hand.
on("pointerover", ".plot .js-plotly-plot", (graph) => {
  if (graph.isWatched || !graph.on) return;
  const id = graph.parentElement.id;
  graph.isWatched = true;
  // Plotly takes a swipe for a click, and after a touch names no axes, which `dcc.Graph` trips over.
  const { emit } = graph;
  graph.emit = (/** @type {string} */ name, /** @type {Json} */ data) => {
    if (name !== "plotly_click") return emit(name, data);
    const { clientX = 0, clientY = 0 } = data.event?.changedTouches?.[0] ?? data.event ?? {};
    if (Math.hypot(clientX - pressed.clientX, clientY - pressed.clientY) > TAP_PIXELS) return;
    return emit(name, Object.fromEntries(Object.entries(data).filter(([, value]) => value !== undefined)));
  };
  graph.on("plotly_relayout", (/** @type {Json} */ event) => {
    const [plot, keys] = [plots.get(id), Object.keys(event).join()];
    const moved = ["xaxis", "yaxis"].filter((axis) => keys.includes(`${axis}.range`));
    const ranges = moved.length
      ? Object.fromEntries(moved.map((axis) => [axis, [...graph._fullLayout[axis].range]]))
      : undefined;
    if (event.dragmode && !graph._fullLayout.scene) graph.tool = event.dragmode;
    if (event["scene.camera"]) change({ do: "turn", plot: id, camera: event["scene.camera"] });
    if (!plot || (!ranges && !keys.includes("autorange"))) return;
    plot.drawn = "";
    change({ do: "zoom", plot: id, revision: plot.live?.revision, ranges });
  });
  graph.on("plotly_click", (/** @type {Json} */ { event }) => {
    const [click, box] = [plots.get(id)?.live?.click, graph.getBoundingClientRect()];
    clearTimeout(graph.clickTimer);
    if (!click || !event || event.detail > 1) return;
    const { clientX, clientY } = event.changedTouches?.[0] ?? event;
    const place = (/** @type {Json} */ axis, /** @type {number} */ pixel) => [
      axis.p2d(pixel - axis._offset),
      ...axis.range.map(axis.l2d),
    ];
    const [x, y] = [
      place(graph._fullLayout.xaxis, clientX - box.left),
      place(graph._fullLayout.yaxis, clientY - box.top),
    ];
    graph.clickTimer = setTimeout(() => change({ do: "click", click, x, y }), CLICK_MS);
  });
});

page.sending.push(({ do: action }) => {
  if (action !== "figure") return;
  const seen = all(".plot").filter((frame) => frame.offsetParent && plots.has(frame.firstChild.id));
  const figures = seen.map((frame) => {
    const [{ id }, heading] = [frame.firstChild, frame.closest(".card").querySelector("h2")];
    return [id, { ...stacked(id), under: undefined, title: heading?.textContent || frame.ariaLabel }];
  });
  return { figures: Object.fromEntries(figures) };
});

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawAll(true));
