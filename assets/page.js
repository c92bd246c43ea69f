// Joins the parts: sends the scene when it changes, and shows what comes back.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const OFFLINE = "The server is not answering, so the plots may be out of date. Trying again…";
  let live, jobChannel;
  let link = null; // an address that is waiting to be opened
  let answered = null; // the last scene that the server replied to
  let accepted = null; // the last one that it could compute
  let shown = {}; // the model and view whose frames are on the page
  let notice = ""; // stays in the banner until the user next acts

  const hasFrame = (scene) => ecoepi.scene.identity(scene) === shown.model;

  function banner(text) {
    ecoepi.markup.fillSlots({ banner: text ? [text] : [] });
  }

  function nextRequest() {
    const scene = ecoepi.scene.current;
    return link ?? (scene === answered ? null : { scene, has_model: hasFrame(scene), has_view: shown.view });
  }

  function onReply(reply, request) {
    if ("link" in request) return onLinkRead(reply, request);
    const { scene } = request;
    if (ecoepi.scene.identity(scene) !== ecoepi.scene.identity(ecoepi.scene.current)) return;
    answered = scene;
    if (reply.problem) return onProblem(reply, scene);
    accepted = scene;
    const viewIsNew = "view" in reply.frame;
    if (viewIsNew) showFrame(reply);
    ecoepi.controls.follow(reply.followed, ecoepi.scene.current);
    ecoepi.history.record(accepted, scene);
    ecoepi.share.setLink(reply.link, scene.source === undefined ? accepted.model : null);
    live.pump(); // the server works on the next scene while this one is drawn
    banner(reply.view_problem ?? notice);
    document.getElementById("view").classList.toggle("stale", Boolean(reply.view_problem));
    ecoepi.markup.fillSlots(reply.slots);
    ecoepi.plots.setLayers(ecoepi.plots.LIVE, reply.figures);
    ecoepi.jobs.sync(reply.jobs, scene, viewIsNew);
  }

  function onLinkRead(reply, request) {
    if (request !== link) return;
    link = null;
    notice = reply.notice ?? reply.problem;
    shown = {};
    ecoepi.scene.replace({ ...ecoepi.scene.blank(), ...reply.scene });
  }

  function showFrame({ frame, model, view }) {
    const focused = document.activeElement?.id;
    ecoepi.plots.releaseAll();
    for (const id of model ? ["view", "controls"] : ["view"]) document.getElementById(id).replaceChildren();
    ecoepi.markup.fillSlots(frame);
    document.getElementById("view").scrollTop = 0;
    document.getElementById(focused)?.focus();
    shown.view = view;
    if (model) {
      document.title = `${model.title} · ecoepi`;
      ecoepi.scenarios.adopt(model.scenarios);
      const completed = (scene) => ({ ...ecoepi.scenarios.complete(scene), model: model.id });
      const isAnswered = ecoepi.scene.current === answered;
      const scene = completed(ecoepi.scene.current);
      accepted = completed(accepted);
      shown.model = ecoepi.scene.identity(scene);
      if (isAnswered) answered = scene;
      ecoepi.scene.replace(scene);
    }
    ecoepi.display.sync(ecoepi.scene.current);
  }

  function onProblem({ problem, field }, scene) {
    if (accepted && hasFrame(scene) && ecoepi.controls.refuse(field, problem, scene, accepted)) return;
    notice = problem;
    banner(notice);
    if (!hasFrame(scene) && (accepted || scene.model || scene.source)) {
      ecoepi.scene.replace(accepted ?? ecoepi.scene.blank());
    }
  }

  function onChange(scene) {
    if (hasFrame(scene)) {
      ecoepi.controls.sync(scene);
      ecoepi.scenarios.sync(scene);
    }
    ecoepi.display.sync(scene);
    ecoepi.jobs.holdOff();
    live.pump();
  }

  function openAddress() {
    link = { link: location.hash, model: new URLSearchParams(location.search).get("model") };
    live.pump();
  }

  function start() {
    live = new ecoepi.Channel("live", { nextRequest, onReply, onSilence: () => banner(OFFLINE) });
    jobChannel = ecoepi.jobs.connect();
    ecoepi.scene.subscribe(onChange);
    window.addEventListener("hashchange", openAddress);
    if (location.hash || location.search) openAddress();
    else ecoepi.scene.replace(ecoepi.scene.blank());
  }

  document.addEventListener("click", ({ target }) => {
    const source = target.closest("[data-change]");
    if (source) ecoepi.scene.change(JSON.parse(source.dataset.change));
  });
  document.addEventListener("change", ({ target }) => {
    if (target.id === "model" && target.value) ecoepi.scene.change({ model: target.value });
    const option = target.dataset.option;
    if (option) ecoepi.scene.change({ options: { [option]: target.value } });
  });
  for (const kind of ["pointerdown", "keydown"]) {
    document.addEventListener(kind, ({ target }) => {
      if (notice && target.id !== "banner") banner((notice = ""));
    });
  }

  ecoepi.notify = (text) => banner((notice = text));

  // Whether the page shows the present scene.
  ecoepi.isCurrent = () => Boolean(accepted) && !link && ecoepi.scene.current === answered && !live.flight;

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
