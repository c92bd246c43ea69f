// The scenario list and the Reset button.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const CHANGED = "You have changed this scenario. Reset brings it back.";
  let scenarios = [];

  const matches = (scenario, scene) =>
    scenario.horizon === scene.horizon &&
    ["parameters", "initial"].every((part) =>
      Object.entries(scenario[part]).every(([name, value]) => scene[part][name] === value),
    );
  const chosen = (scene) => scenarios.find(({ name }) => name === scene.scenario) ?? scenarios[0];

  function load({ name, parameters, initial, horizon }) {
    const scene = ecoepi.scene.current;
    const kept = ([option]) => option !== "selected" && (scene.options.lock || !option.startsWith("zoom:"));
    const options = Object.fromEntries(Object.entries(scene.options).filter(kept));
    ecoepi.scene.replace({ ...scene, scenario: name, parameters, initial, horizon, options, starts: [] });
    ecoepi.controls.sync(ecoepi.scene.current, true);
    ecoepi.plots.redrawAll();
  }

  document.addEventListener("change", ({ target }) => {
    if (target.id === "scenario") load(chosen({ scenario: target.value }));
  });
  document.addEventListener("click", ({ target }) => {
    if (target.id === "reset") load(chosen(ecoepi.scene.current));
  });

  ecoepi.scenarios = {
    adopt: (list) => (scenarios = list),
    opening: () => scenarios[0],
    // `scene` with the values it lacks filled in, as the server does.
    complete(scene) {
      const [opening] = scenarios;
      return {
        ...scene,
        parameters: { ...opening.parameters, ...scene.parameters },
        initial: { ...opening.initial, ...scene.initial },
        horizon: scene.horizon ?? opening.horizon,
      };
    },
    sync(scene) {
      const select = document.getElementById("scenario");
      if (!select || scene.horizon === undefined) return;
      const scenario = chosen(scene);
      const { h } = ecoepi.markup;
      // Both texts keep their room, so that the sliders below do not move under the hand.
      const [intact, changed] = matches(scenario, scene) ? ["", "unseen"] : ["unseen", ""];
      const notes = [h("span", { class: intact }, scenario.description), h("span", { class: changed }, CHANGED)];
      select.value = scenario.name;
      ecoepi.markup.fillSlots({ "scenario-note": notes });
    },
  };
})();
