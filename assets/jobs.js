// Runs long work one short step at a time, once the hand rests. The state travels with each
// request, so any worker can take the next step.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const REST_MS = 250;
  const jobs = new Map(); // name -> { key, scene, state, fraction, status, problem, slots }
  let channel, restTimer;
  let resting = false;

  function nextRequest() {
    const name = resting && [...jobs.keys()].find((name) => jobs.get(name).status === "running");
    if (!name) return null;
    const job = jobs.get(name);
    jobs.delete(name); // to the back of the queue
    jobs.set(name, job);
    return { job: name, key: job.key, scene: job.scene, state: job.state };
  }

  function jobFor(request) {
    const job = jobs.get(request.job);
    return job?.key === request.key && job.scene === request.scene ? job : null;
  }

  const isWanted = (request) => jobFor(request)?.status === "running";

  function onReply(reply, request) {
    const job = jobFor(request);
    if (!job) return;
    if (reply.problem) {
      Object.assign(job, { status: "failed", problem: reply.problem });
    } else {
      Object.assign(job, { state: reply.state, fraction: reply.fraction });
      if (reply.state === null) job.status = "done";
      for (const element of ecoepi.markup.fillSlots(reply.slots)) {
        element.classList.remove("stale");
        job.slots.add(element);
      }
      ecoepi.controls.placeTicks();
      ecoepi.plots.setLayers(request.job, reply.figures);
    }
    if (job.status === "done" || job.status === "failed") {
      ecoepi.plots.removeStale(request.job);
      for (const element of job.slots) if (element.matches(".stale")) element.replaceChildren();
    }
    showStatus();
  }

  const jobsOf = (element) => element.dataset.job.split(" ").flatMap((name) => jobs.get(name) ?? []);

  function showStatus() {
    const { h, fill } = ecoepi.markup;
    const button = (text) => h("button", { type: "button", class: "link" }, text);
    for (const element of document.querySelectorAll("[data-job]")) {
      const own = jobsOf(element);
      const job = ["running", "cancelled", "failed", "done"].flatMap((s) => own.filter(({ status }) => status === s))[0];
      const fraction = own.reduce((sum, { fraction }) => sum + fraction / own.length, 0);
      const content = {
        running: [h("progress", { value: `${fraction}`, "aria-label": "Progress" }), button("Cancel")],
        cancelled: [h("span", {}, "Stopped before the end."), button("Resume")],
        failed: [h("span", { class: "problem" }, job?.problem)],
      };
      element.dataset.status = job?.status ?? "idle";
      fill(element, content[job?.status] ?? []);
    }
  }

  document.addEventListener("click", (event) => {
    const element = event.target.closest("[data-job] button")?.parentElement;
    if (!element) return;
    const [from, to] = element.dataset.status === "running" ? ["running", "cancelled"] : ["cancelled", "running"];
    for (const job of jobsOf(element)) if (job.status === from) job.status = to;
    showStatus();
    channel.pump();
  });

  ecoepi.jobs = {
    connect: () => (channel = new ecoepi.Channel("job", { nextRequest, onReply, isWanted, onWait: () => {} })),
    // `keys` names the jobs that `scene` calls for, each with a digest of what it depends on.
    sync(keys, scene, viewIsNew) {
      for (const [name, job] of jobs) {
        const lostItsPlace = viewIsNew && !(job.slots.size && [...job.slots].every((e) => e.isConnected));
        if (job.key === keys[name] && !lostItsPlace) continue;
        ecoepi.plots.outdate(name, !(name in keys));
        for (const element of job.slots) {
          if (name in keys) element.classList.add("stale");
          else element.replaceChildren();
        }
        if (name in keys) job.key = null;
        else jobs.delete(name);
      }
      for (const [name, key] of Object.entries(keys)) {
        const old = jobs.get(name);
        if (old?.key === key) continue;
        const slots = new Set([...(old?.slots ?? [])].filter((element) => element.isConnected));
        jobs.set(name, { key, scene, state: null, fraction: 0, status: "running", slots });
      }
      showStatus();
      channel.pump();
    },
    // Called on every change of the scene.
    holdOff() {
      resting = false;
      clearTimeout(restTimer);
      restTimer = setTimeout(() => {
        resting = true;
        channel.pump();
      }, REST_MS);
    },
    busy: () => [...jobs.values()].some((job) => job.status === "running"),
  };
})();
