// Sends the user's changes one after another, and keeps what only the browser can: the page's
// state between requests, the steps of Undo, and the banner, which must speak when no server does.
import { Channel } from "./channel.js";
import { all, byId, constants, on } from "./tools.js";

const MOST_STEPS = 200;
const DELAYS = {
  working: "The server is still working on this…",
  silent: "The server is not answering, so the plots may be out of date. Trying again…",
};
/** @type {Json[]} */
const queue = [];
/** @type {Json[]} */
let steps = [];
let position = -1;
let notice = ""; // stays in the banner until the user next acts

/** The last reply, and the hooks of the other scripts.
 * @type {{last: Json, extents: Json, lastChange: number, isHeld: boolean, sending: ((change: Json) => Json | void)[],
 *   showing: ((reply: Json, change: Json) => void)[], asked: ((change: Json) => void)[], answered: (() => void)[]}} */
export const page = {
  last: {},
  extents: {},
  lastChange: 0,
  isHeld: false,
  asked: [],
  sending: [],
  answered: [],
  showing: [],
};
/** @type {(isMeant: (change: Json) => unknown) => boolean} Whether such a change is still to be answered. */
export const isPending = (isMeant) =>
  [...queue, channel.flight?.request.change].some((given) => given && isMeant(given));
export const isSettled = () => !queue.length && !channel.flight;

/** @param {string} text */
export function notify(text) {
  notice = text;
  banner(text);
}

/** @param {string} text */
function banner(text) {
  byId("banner").textContent = text;
}

/** Changes of one `gesture`, such as a drag, are one step of Undo.
 * @param {Json} given */
export function change(given) {
  if (given.gesture && queue.at(-1)?.gesture === given.gesture) queue.pop();
  queue.push(given);
  for (const hear of page.asked) hear(given);
  page.lastChange = performance.now();
  channel.pump();
}

/** @returns {Json | undefined} */
function next() {
  let given = queue.shift();
  if (given?.do === "restore") given = { ...given, scene: steps[position + given.by]?.scene };
  if (!given) return;
  if (given.only_for && given.only_for !== page.last.identity) return next(); // another model came between
  for (const complete of page.sending) Object.assign(given, complete(given));
  const request = { state: page.last.state, change: given, extents: page.extents };
  const isTooLarge = new Blob([JSON.stringify(request)]).size > 0.99 * constants.largest;
  if (isTooLarge) notify("This is too large to send.");
  return isTooLarge || (given.do === "restore" && !given.scene) ? next() : request;
}

/** @type {(reply: Json, request: Json) => void} */
function onReply(reply, { change: given }) {
  notice = reply.problem ?? reply.notice ?? notice;
  banner(notice);
  for (const hear of page.answered) hear();
  if (reply.problem) return void (given.do === "mend" || queue.unshift({ do: "mend" }));
  Object.assign(page, { last: reply, extents: reply.extents });
  const step = { ...given, scene: reply.state.scene, digest: reply.step };
  if (given.do === "restore") position += given.by;
  else if (step.digest !== steps[position]?.digest) {
    const continues = position > 0 && given.gesture && steps[position].gesture === given.gesture;
    steps = [...steps.slice(0, continues ? position : position + 1), step].slice(-MOST_STEPS);
    position = steps.length - 1;
  }
  steps[position].scene = step.scene;
  byId("undo").disabled = position < 1;
  byId("redo").disabled = position >= steps.length - 1;
  for (const show of page.showing) show(reply, given);
}

const isOnlyLibraryWaiting = () => queue.length === 1 && queue[0].do === "open-library";

export const channel = new Channel("page", {
  next,
  onReply,
  isWanted: ({ change: sent }) =>
    !queue.some((later) => /pick|open-link/.test(later.do) || (sent.is_typing && later.do === "edit")) &&
    !(isOnlyLibraryWaiting() && sent.do !== "open-library"),
  // The library is the way out of a slow model, so it goes first.
  onLeft: ({ change: sent }) => isOnlyLibraryWaiting() && queue.push(sent),
  onDelay: (why) => banner(why === "silent" ? DELAYS.silent : DELAYS.working),
});

// A callback for each of these would fire again whenever Dash draws its button or list anew.
on("click", "[data-change]", (source) => change(JSON.parse(source.dataset.change)));
on("change", "[data-typed]", (source, { target }) =>
  change({ ...JSON.parse(source.dataset.typed), text: target.value }),
);
on("click", ".enlarge", (button) =>
  byId("page").toggleAttribute("data-covered", button.closest(".card").toggleAttribute("data-enlarged")),
);
on("pointerdown keydown", "body", (_, { target }) => notice && target.id !== "banner" && notify(""));

/** Escape leaves the innermost thing: a field, a menu or dialog, a full screen, and then Present.
 * @param {Element} target */
function leave({ id }) {
  if (id.startsWith("field-")) change({ do: "untype", name: id.slice(6) });
  else if (all("[role=dialog], [role=menu]").length) return;
  else if (all("[data-enlarged]").length) all("[data-enlarged] .enlarge")[0].click();
  else if (page.last.state?.scene.options.present) change({ options: { present: null } });
}

on("keydown", "body", (_, event) => {
  const { key, target, shiftKey } = event;
  const command = (event.ctrlKey || event.metaKey) && !target.matches("textarea, [type=text]") && key.toLowerCase();
  if (key === "Escape") leave(target);
  if (command === "z" || command === "y") change({ do: "restore", by: command === "y" || shiftKey ? 1 : -1 });
  else if (/^Page(Up|Down)$/.test(key) && byId("lesson").firstChild)
    change({ do: "lesson-step", by: key === "PageUp" ? -1 : 1 });
  else return;
  event.preventDefault();
});
