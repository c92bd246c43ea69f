// Starts Dash, and gives its clientside callbacks (shell/callbacks.py) their functions.
import { address, openAddress } from "./address.js";
import { hooks } from "./channel.js";
import "./copy.js";
import { mend } from "./drag.js";
import { isTyping } from "./editor.js";
import "./files.js";
import * as jobs from "./jobs.js";
import "./library.js";
import { change, channel, isSettled, page } from "./page.js";
import "./play.js";
import "./tabs.js";
import { drawAll, isDrawn, plots, setLayers } from "./plots.js";
import { all, byId, constants } from "./tools.js";

page.showing.unshift((reply) => {
  const [root, { theme = "", present = "" }] = [document.documentElement.dataset, reply.state.scene.options];
  const isRestyled = root.theme !== theme || root.present !== (present && "on");
  Object.assign(root, { theme, present: present && "on" });
  if (reply.is_new_view) plots.clear();
  if (reply.is_new_view) byId("page").removeAttribute("data-covered");
  jobs.sync(reply.jobs, true, reply.is_new_view);
  setLayers(reply.figures);
  drawAll(isRestyled);
});

/** Dash holds back other callbacks while one runs, so these return at once.
 * @type {(act: (...given: any[]) => unknown) => (...given: any[]) => void} */
const soon =
  (act) =>
  (...given) =>
    void setTimeout(act, 0, ...given);

window.dash_clientside.ecoepi = {
  start: soon((given) => {
    Object.assign(constants, given);
    openAddress();
  }),
  page: soon((reply) => channel.receive(reply)),
  job: soon((reply) => jobs.channel.receive(reply)),
  change: soon(change),
  address,
};

new window.DashRenderer({
  request_pre: hooks.request_pre,
  /** @param {Json} payload */
  request_post(payload) {
    hooks.request_post(payload);
    if (payload.inputs[0].id === "page-request") mend();
  },
});

// For tests and benchmarks.
window.ecoepi = {
  change,
  link: address,
  scene: () => page.last.state.scene,
  isBusy: jobs.isBusy,
  isCurrent: () =>
    page.last.state &&
    isSettled() &&
    !page.isHeld &&
    !isTyping() &&
    [...plots.keys()].every(isDrawn) &&
    !all("[data-moving]").length,
};
