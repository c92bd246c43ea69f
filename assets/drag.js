// While a slider is held, draws what moves directly, as feed.js gets it. Through a callback a drag
// draws 7 or 8 frames a second, and even letting Dash hear each move of the slider costs a third.
import { paint } from "./canvas.js";
import { Feed } from "./feed.js";
import { sync } from "./jobs.js";
import { change, channel, isPending, isSettled, page } from "./page.js";
import { graphOf, isDrawn, plots, stacked, styled } from "./plots.js";
import { all, byId, constants, on } from "./tools.js";

const KEY_REST_MS = 150; // after a key, before the ordinary callback is asked
const HAND_REST_MS = 700; // likewise for a hand that still holds the slider
const DWELL_MS = 120; // over a slider, before the pointer is taken to mean it
const SWIPE_PIXELS = 8; // sideways, before a finger means the slider and not the page
const SWEEP_MS = 12000;
/** @type {Json | null} The slider's newest position, until the ordinary callback is told of it. */
let held = null;
/** @type {Json | null} */
let press = null;
/** @type {Map<object, () => void>} React must find the page as it left it. */
const mends = new Map();
let [gesture, restTimer, dwellTimer, isRedrawing] = [0, 0, 0, false];

/** @type {(element: any, property: string, value: unknown) => void} */
function alter(element, property, value) {
  if (!element || element[property] === value) return;
  const before = element[property];
  if (!mends.has(element)) mends.set(element, () => Reflect.set(element, property, before));
  element[property] = value;
}

/** @param {Json} texts */
function fillTexts(texts) {
  for (const [id, text] of Object.entries(texts))
    alter(byId(id), id.startsWith("field-") ? "value" : "textContent", text);
}

/** @type {(body: any, rows: string[][]) => void} */
function fillRows(body, rows) {
  while (body.rows.length && body.rows.length < rows.length) {
    const extra = body.appendChild(body.rows[0].cloneNode(true));
    mends.set(extra, () => extra.remove());
  }
  for (const [k, row] of [...body.rows].entries()) {
    alter(row, "className", rows[k]?.[0] ?? "gone");
    for (const [j, cell] of rows[k] ? all("[data-cell]", row).entries() : [])
      alter(cell, "textContent", rows[k][j + 1]);
  }
}

/** @param {Json} frame */
function show(frame) {
  fillTexts(frame.texts);
  const jobsAreStale = sync(frame.jobs, false);
  for (const [id, rows] of Object.entries(frame.rows)) if (byId(id)) fillRows(byId(id), rows);
  for (const [id, figure] of Object.entries(frame.figures)) {
    const [plot, graph, place] = [plots.get(id), graphOf(id), byId(`${id}-frame`)];
    if (!plot?.live || !graph?._fullLayout) continue;
    figure.layout ??= plot.live.layout;
    const { data, under, layout } = stacked(id, figure);
    const axes = (/** @type {Json} */ { meta, ...rest }) => JSON.stringify(rest);
    if (layout.scene || jobsAreStale || axes(figure.layout) !== axes(plot.live.layout)) {
      const whole = styled(id, { ...layout, template: constants.template });
      if (layout.scene) whole.scene.camera = graph._fullLayout.scene._scene.getCamera();
      const traces = layout.scene
        ? data.map((trace) => ({ ...trace, x: [...trace.x], y: [...trace.y], z: [...trace.z] }))
        : under;
      window.Plotly.react(graph, styled(id, traces), whole, graph._context);
    }
    Object.assign(plot, { drawn: "", live: { ...plot.live, layout: figure.layout } });
    if (layout.scene) continue;
    place.toggleAttribute("data-moving", true);
    graph.moving = data
      .slice(under.length)
      .map(({ x, y, customdata, ...rest }) => ({ ...styled(id, rest), x, y, customdata }));
    paint(place.querySelector(":scope > canvas"), graph._fullLayout, graph.moving);
  }
}

const feed = new Feed({
  state: () => ({ scene: page.last.state.scene, extents: page.extents, verdict: page.last.verdict }),
  mayAsk: () => isSettled() && page.last.can_drag,
  // The slider's own change leaves its frames true. Any other may not.
  mayShow: (name) =>
    !isRedrawing &&
    page.last.can_drag &&
    (isSettled() || (channel.flight?.isOpen && !isPending((given) => given.do !== "slide" || given.name !== name))),
  show(content, extents) {
    page.extents = extents;
    show(content());
  },
  judge({ verdict, texts }) {
    page.last.verdict = verdict;
    fillTexts(texts);
  },
  latency() {
    const first = performance.getEntriesByType("resource").filter(({ name }) => /_dash-(layout|dep)/.test(name));
    return Math.min(...first.map(({ duration }) => duration));
  },
  post: (body, settings) =>
    fetch("_drag", { method: "POST", headers: { "Content-Type": "application/json" }, body, ...settings }),
});

/** @param {any} slider */
function aimAt(slider) {
  const positions = [];
  const probe = slider.cloneNode(); // rounds each step just as the slider will
  for (let k = 0; k <= (slider.max - slider.min) / slider.step + 1e-6; k++) {
    probe.value = Number(slider.min) + k * slider.step;
    positions.push(probe.valueAsNumber);
  }
  feed.aimAt({ name: slider.id.slice(7), positions, position: slider.valueAsNumber });
}

/** Frames are fetched for the slider that is held, else under the pointer, else at the keyboard. */
function aimAnew() {
  const slider = held
    ? byId(`slider-${held.name}`)
    : (all(".track input:hover")[0] ??
      all(".sweep:hover")[0]?.parentElement.querySelector(".track input") ??
      all(".track input:focus-visible")[0]);
  if (slider) aimAt(slider);
  else feed.aimAt(null);
}

function rest() {
  clearTimeout(restTimer);
  if (held) change({ ...held, do: "slide" });
  held = null;
  page.isHeld = false;
  feed.letGo();
}

/** @param {any} slider */
function moved(slider) {
  if (held && held.name !== slider.id.slice(7)) rest();
  if (!held) aimAt(slider);
  held = { name: slider.id.slice(7), position: slider.valueAsNumber, gesture: `slide ${gesture}` };
  page.isHeld = true;
  slider.style.setProperty("--filled", (slider.value - slider.min) / (slider.max - slider.min));
  for (const holder of [slider.closest(".control"), byId("controls")]) holder.toggleAttribute("data-held", true);
  clearTimeout(restTimer);
  restTimer = setTimeout(rest, press ? HAND_REST_MS : KEY_REST_MS);
  if (!page.last.can_drag) return rest();
  feed.moveTo(held.position);
}

/** Just before Dash draws the ordinary callback's reply. */
export function mend() {
  for (const undo of mends.values()) undo();
  mends.clear();
}

page.asked.push(() => feed.callOff());

// A kept frame could be shown before React and Plotly have drawn the callback's reply, and be undone.
page.showing.push(() => {
  isRedrawing = true;
  feed.restart();
  requestAnimationFrame(function resume() {
    if (![...plots.keys()].every((id) => isDrawn(id) || !graphOf(id))) return void requestAnimationFrame(resume);
    isRedrawing = false;
    if (held) feed.moveTo(held.position);
    else if (isSettled()) aimAnew();
  });
});

page.showing.push(function handBack() {
  if (held) return void Object.assign(byId(`slider-${held.name}`) ?? {}, { value: held.position });
  if (!isSettled()) return;
  for (const control of all("[data-held]")) control.toggleAttribute("data-held", false);
  for (const slider of all(".track input")) slider.style.removeProperty("--filled");
  for (const slider of all(".track input")) slider.ariaValueText = byId(`field-${slider.id.slice(7)}`).value;
  // The canvas stays until the very frame in which Plotly has drawn.
  for (const place of all("[data-moving]")) place.toggleAttribute("data-moving", !isDrawn(place.firstChild.id));
  if (all("[data-moving]").length) requestAnimationFrame(handBack);
});

on("pointerdown", ".track input", (slider, { pointerType, clientX }) => {
  press = { slider, x: clientX, value: slider.value, mayBeASwipe: pointerType === "touch" };
  gesture++;
  if (!held && !press.mayBeASwipe) aimAt(slider);
});
on("pointerover pointerout focusin focusout", ".track input, .sweep", () => {
  clearTimeout(dwellTimer);
  dwellTimer = setTimeout(() => held || aimAnew(), DWELL_MS);
});
on("keydown", ".track input", (_, { repeat }) => repeat || gesture++);
on("input change", ".track input", (slider, event) => {
  if (event.type === "input" || press?.mayBeASwipe) event.stopPropagation();
  if (event.type === "input" && !press?.mayBeASwipe) moved(slider);
});
on("pointermove pointerup pointercancel", "html", (_, { type, clientX }) => {
  if (!press || (type === "pointermove" && !(press.mayBeASwipe && Math.abs(clientX - press.x) > SWIPE_PIXELS))) return;
  if (press.mayBeASwipe && type === "pointercancel") press.slider.value = press.value;
  else if (press.mayBeASwipe) moved(press.slider);
  press = type === "pointermove" ? { ...press, mayBeASwipe: false } : null;
  if (!press) rest();
});

// ▶ moves a slider by itself. A slow link slows the sweep, so that nothing is skipped.
on("click", ".sweep", (button) => {
  const slider = byId(`slider-${button.parentElement.dataset.name}`);
  let [fraction, last] = [0, performance.now()];
  button.ariaPressed = `${button.ariaPressed !== "true"}`;
  gesture++;
  requestAnimationFrame(function step() {
    if (fraction > 1 || !button.isConnected || button.ariaPressed !== "true")
      return button.setAttribute("aria-pressed", false);
    requestAnimationFrame(step);
    if (feed.isBehind || !isSettled()) return;
    slider.value = Number(slider.min) + fraction * (slider.max - slider.min);
    moved(slider);
    [fraction, last] = [
      fraction < 1 ? Math.min(1, fraction + Math.min(performance.now() - last, 250) / SWEEP_MS) : 2,
      performance.now(),
    ];
  });
});
on("pointerdown change", "#page", (_, { target }) => {
  for (const button of all(".sweep[aria-pressed=true]"))
    if (button !== target && target.closest("#side, #top")) button.ariaPressed = "false";
});

// Pointing at a slider lights its symbol, and the search field hides the sliders that do not match.
on("pointerover focusin", "#page", (_, { target }) => {
  for (const symbol of all(".lit")) symbol.classList.remove("lit");
  const name = target.closest(".control")?.dataset.name;
  for (const mark of name ? all(`#equations g.symbol-${CSS.escape(name)}`) : [])
    mark.parentElement.classList.add("lit");
});
on("input", "#slider-search", ({ value }) => {
  for (const control of all(".control"))
    control.toggleAttribute("data-unfound", !control.dataset.words.includes(value.trim().toLowerCase()));
});
