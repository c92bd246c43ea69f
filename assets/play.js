// Play: a cursor along the time series and a dot along the portrait. It reads the curves that are
// on the screen, those of a drag too, so it follows the sliders and needs no server.
import { page } from "./page.js";
import { graphOf } from "./plots.js";
import { all, byId, on } from "./tools.js";

const LAP_MS = 10000;

/** @type {(axis: Json, value: number) => number} */
const pixel = (axis, value) =>
  axis.c2p(value) >= 0 && axis.c2p(value) <= axis._length ? axis._offset + axis.c2p(value) : Number.NaN;

/** Where a 3D point is on the screen. Moving a trace instead would redraw the whole scene.
 * @type {(layout: Json, point: number[]) => number[]} */
function projected({ scene: { _scene: scene }, width, height }, point) {
  const { model = [], view = [], projection = [] } = scene?.glplot?.cameraParams ?? {};
  /** @type {(vector: number[], matrix: number[]) => number[]} */
  const apply = (vector, matrix) =>
    [0, 1, 2, 3].map((i) => vector.reduce((sum, v, j) => sum + matrix[4 * j + i] * v, 0));
  const [x, y, , w] = [model, view, projection].reduce(apply, [
    ...point.map((value, k) => value * scene?.dataScale[k]),
    1,
  ]);
  return [((1 + x / w) * width) / 2, ((1 - y / w) * height) / 2];
}

/** @type {(id: string, place: number[]) => void} */
function put(id, [left, top]) {
  Object.assign(byId(id), { hidden: Number.isNaN(left + top) }).style.translate = `${left}px ${top}px`;
}

/** @param {number} t */
function showAt(t) {
  const [{ xaxis, _size: area }, portrait] = [graphOf("time-series")._fullLayout, graphOf("portrait")];
  put("time-cursor", [pixel(xaxis, t), area.t]);
  Object.assign(byId("time-cursor").dataset, { time: t });
  byId("time-cursor").style.height = `${area.h}px`;
  const traces = portrait?.closest("[data-moving]") ? portrait.moving : portrait?.data;
  const run = traces?.find((/** @type {Json} */ trace) => trace.meta === "run:0");
  if (!run) return;
  const after = Math.max(
    1,
    run.customdata.findIndex((/** @type {number} */ time) => time >= t),
  );
  const share = (t - (run.customdata[after - 1] ?? Number.NaN)) / (run.customdata[after] - run.customdata[after - 1]);
  const point = [run.x, run.y, run.z ?? []].map((values) =>
    share <= 1 ? values[after - 1] + share * (values[after] - values[after - 1]) : Number.NaN,
  );
  const layout = portrait._fullLayout;
  put(
    "state-dot",
    layout.scene ? projected(layout, point) : [pixel(layout.xaxis, point[0]), pixel(layout.yaxis, point[1])],
  );
}

on("click", "#play", (button) => {
  const began = performance.now();
  button.ariaPressed = `${button.ariaPressed !== "true"}`;
  (function step() {
    if (!button.isConnected || button.ariaPressed !== "true")
      return all("#time-cursor, #state-dot").map(({ id }) => put(id, []));
    showAt((((performance.now() - began) / LAP_MS) % 1) * page.last.state.scene.horizon);
    requestAnimationFrame(step);
  })();
});
