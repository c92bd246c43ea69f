// Joins the parts: sends the scene when it changes, and shows what comes back.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  let live, jobChannel;
  let answered = null; // the last scene that the server replied to
  let accepted = null; // the last one that it could compute
  let shown = {}; // the model and view whose frames are on the page
  let notice = ""; // stays in the banner until the user changes something

  function banner(text) {
    ecoepi.markup.fillSlots({ banner: text ? [text] : [] });
  }

  function nextRequest() {
    const scene = ecoepi.scene.current;
    return scene === answered ? null : { scene, shown };
  }

  function onReply(reply, { scene }) {
    answered = scene;
    if (scene.model !== ecoepi.scene.current.model) return;
    if (reply.problem) return onProblem(reply, scene);
    accepted = scene;
    const viewIsNew = "view" in reply.frame;
    shown = { model: reply.model?.id ?? shown.model, view: reply.view };
    if (viewIsNew) showFrame(reply);
    live.pump(); // the server works on the next scene while this one is drawn
    banner(reply.view_problem ?? notice);
    document.getElementById("view").classList.toggle("stale", Boolean(reply.view_problem));
    ecoepi.markup.fillSlots(reply.slots);
    ecoepi.plots.setLayers(ecoepi.plots.LIVE, reply.figures);
    ecoepi.jobs.sync(reply.jobs, scene, viewIsNew);
  }

  function showFrame({ frame, model }) {
    ecoepi.plots.releaseAll();
    for (const id of model ? ["view", "controls"] : ["view"]) document.getElementById(id).replaceChildren();
    ecoepi.markup.fillSlots(frame);
    document.getElementById("view").scrollTop = 0;
    if (!model) return;
    document.title = `${model.title} · ecoepi`;
    const isAnswered = ecoepi.scene.current === answered;
    accepted = ecoepi.scenarios.adopt(model.scenarios, accepted);
    const scene = { ...ecoepi.scenarios.adopt(model.scenarios, ecoepi.scene.current), model: model.id };
    if (isAnswered) answered = scene;
    const kept = notice;
    ecoepi.scene.replace(scene);
    notice = kept;
    history.replaceState(null, "", `?model=${encodeURIComponent(model.id)}`);
  }

  function onProblem({ problem, field }, scene) {
    const sameModel = accepted && shown.model === scene.model;
    if (sameModel && ecoepi.controls.refuse(field, problem, scene, accepted)) return;
    if (!accepted && scene.model !== undefined) ecoepi.scene.replace(ecoepi.scene.blank());
    notice = problem;
    banner(notice);
  }

  function onChange(scene) {
    notice = "";
    if (scene.model === shown.model) {
      ecoepi.controls.sync(scene);
      ecoepi.scenarios.sync(scene);
    }
    ecoepi.jobs.holdOff();
    live.pump();
  }

  function start() {
    const onSilence = () => banner("The server has not answered yet, so the plots may be out of date. Trying again…");
    live = new ecoepi.Channel("live", { nextRequest, onReply, onSilence });
    jobChannel = ecoepi.jobs.connect();
    ecoepi.scene.subscribe(onChange);
    ecoepi.scene.replace(ecoepi.scene.blank(new URLSearchParams(location.search).get("model") ?? undefined));
  }

  document.addEventListener("click", ({ target }) => {
    const source = target.closest("[data-change]");
    if (source) ecoepi.scene.change(JSON.parse(source.dataset.change));
  });
  document.addEventListener("change", ({ target }) => {
    if (target.id === "model") ecoepi.scene.change({ model: target.value });
    const option = target.dataset.option;
    if (option) ecoepi.scene.change({ options: { [option]: target.value } });
  });

  // Whether the page shows the present scene.
  ecoepi.isCurrent = () => Boolean(accepted) && ecoepi.scene.current === answered && !live.flight;

  // Dash calls these with each reply, and once with none when the page is ready. They return at
  // once because Dash holds back other callbacks while one is running.
  window.dash_clientside = {
    ...window.dash_clientside,
    ecoepi: {
      live: (reply) => void setTimeout(() => (live ? live.receive(reply) : start())),
      job: (reply) => void setTimeout(() => jobChannel?.receive(reply)),
    },
  };
})();
