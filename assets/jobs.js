// Runs long work one short step at a time, once the hand rests. The state travels with each
// request, so any worker can take the next step; Dash's background callbacks would need a store.
import { Channel } from "./channel.js";
import { change, isSettled, page } from "./page.js";
import { drawAll, plots, setLayers } from "./plots.js";
import { all, byId, on, setProps } from "./tools.js";

const REST_MS = 250;
/** @type {Map<string, Json>} */
const jobs = new Map();
export const isBusy = () => [...jobs.values()].some((job) => job.status === "running");

function next() {
  const [name, job] = [...jobs].find(([, { status }]) => status === "running") ?? [];
  // While a slider is held, the keys are already those of a scene that only the drag knows.
  if (!name || !job || page.isHeld || !isSettled() || performance.now() - page.lastChange < REST_MS) return;
  jobs.delete(name); // to the back of the queue
  jobs.set(name, job);
  job.scene ??= page.last.state.scene;
  return { job: name, scene: job.scene, state: job.state };
}

/** @param {Json} request */
const isWanted = ({ job, scene }) => jobs.get(job)?.scene === scene && jobs.get(job)?.status === "running";

/** @type {(name: string, job: Json) => void} Takes away what an earlier run left, and this one did not renew. */
function tidy(name, job) {
  for (const plot of plots.values()) if (plot.jobs.get(name)?.isStale) plot.jobs.delete(name);
  for (const id of job.parts) if (byId(id)?.hasAttribute("data-stale")) setProps(id, { children: null });
}

/** @type {(reply: Json, request: Json) => void} */
function onReply({ problem, state, fraction = 0, parts = {}, figures = {}, change: result }, request) {
  const job = jobs.get(request.job);
  if (job?.scene !== request.scene || !job) return;
  Object.assign(job, { problem, state, fraction });
  if (problem || state === null) job.status = problem ? "failed" : "done";
  for (const [id, props] of Object.entries(parts).filter(([id]) => byId(id))) {
    setProps(id, props);
    byId(id).removeAttribute("data-stale");
    job.parts.add(id);
  }
  setLayers(figures, request.job);
  if (["failed", "done"].includes(job.status)) tidy(request.job, job);
  if (result) change({ ...result, only_for: page.last.identity });
  drawAll();
  showStatus();
}

/** @type {(element: HTMLElement) => Json[]} */
const jobsOf = (element) => `${element.dataset.job}`.split(" ").flatMap((name) => jobs.get(name) ?? []);

function showStatus() {
  for (const element of all("[data-job]")) {
    const own = jobsOf(element);
    const [job] = ["running", "cancelled", "failed", "done"].flatMap((status) =>
      own.filter((one) => one.status === status),
    );
    element.dataset.status = job?.status ?? "idle";
    element.firstChild.value = own.reduce((sum, { fraction }) => sum + fraction / own.length, 0);
    element.lastChild.textContent = job?.problem ?? "";
  }
}

/** `keys` names the jobs that the scene calls for, each with a digest of what it depends on. With
 * `isAll`, the others end. Says whether any began anew.
 * @type {(keys: Record<string, string>, isAll: boolean, isNewView?: boolean) => boolean} */
export function sync(keys, isAll, isNewView = false) {
  const names = [...new Set([...Object.keys(keys), ...(isAll ? jobs.keys() : [])])];
  const lostItsPlace = (/** @type {string} */ name) => isNewView && all(`[data-job~="${name}"]`).length;
  const outdated = names.filter((name) => jobs.get(name)?.key !== keys[name] || lostItsPlace(name));
  const wasFresh = outdated.some((name) => jobs.get(name)?.scene);
  for (const name of outdated) {
    const job = { key: keys[name], status: "running", fraction: 0, parts: jobs.get(name)?.parts ?? new Set() };
    for (const plot of plots.values()) Object.assign(plot.jobs.get(name) ?? {}, { isStale: true });
    for (const id of job.parts) byId(id)?.setAttribute("data-stale", "");
    if (job.key) jobs.set(name, job);
    else if (jobs.delete(name)) tidy(name, job);
  }
  showStatus();
  return wasFresh;
}

export const channel = new Channel("job", { next, onReply, isWanted, onDelay() {} });
setInterval(() => channel.pump(), REST_MS / 2);

on("click", "[data-job] button", ({ parentElement: element }) => {
  const [from, to] = element.dataset.status === "running" ? ["running", "cancelled"] : ["cancelled", "running"];
  for (const job of jobsOf(element)) if (job.status === from) job.status = to;
  showStatus();
});
