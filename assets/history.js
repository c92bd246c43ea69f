// Undo and redo. One gesture, such as a whole drag, is one step.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const MOST_STEPS = 200;
  const PARTS = ["model", "source", "scenario", "parameters", "initial", "horizon", "starts", "pins"];
  const gestureOf = new WeakMap();
  let steps = [];
  let position = -1;
  let gesture = 0;
  let listening = false;

  const partsOf = (scene) => Object.fromEntries(PARTS.map((part) => [part, scene[part]]));

  function showButtons() {
    document.getElementById("undo").disabled = position < 1;
    document.getElementById("redo").disabled = position >= steps.length - 1;
  }

  function move(by) {
    const step = steps[position + by];
    if (!step) return;
    position += by;
    const scene = ecoepi.scene.current;
    const sameModel = ecoepi.scene.identity(scene) === ecoepi.scene.identity(step.parts);
    ecoepi.scene.replace({ ...scene, ...step.parts, options: sameModel ? scene.options : step.options });
    gestureOf.set(ecoepi.scene.current, null);
    ecoepi.controls.sync(ecoepi.scene.current, sameModel);
    showButtons();
  }

  document.addEventListener("pointerdown", () => gesture++, true);
  document.addEventListener("change", ({ target }) => target.type !== "range" && gesture++, true);
  document.addEventListener("click", ({ target }) => {
    if (target.id === "undo" || target.id === "redo") move(target.id === "undo" ? -1 : 1);
  });
  document.addEventListener("keydown", (event) => {
    if (!event.repeat) gesture++;
    const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
    const isTyping = event.target.matches("textarea, input[type=text]");
    if (isTyping || (key !== "z" && key !== "y")) return;
    event.preventDefault();
    move(key === "y" || event.shiftKey ? 1 : -1);
  });

  ecoepi.history = {
    // Only scenes that the server accepted become steps. `sent` is `scene` as it was sent.
    record(scene, sent) {
      if (!listening) ecoepi.scene.subscribe((changed) => gestureOf.set(changed, gesture));
      listening = true;
      const step = { parts: partsOf(scene), options: scene.options, gesture: gestureOf.get(sent) };
      const isSame = JSON.stringify(step.parts) === JSON.stringify(steps[position]?.parts);
      if (step.gesture !== null && !isSame) {
        const continues = position > 0 && steps[position].gesture === step.gesture;
        steps = [...steps.slice(0, continues ? position : position + 1), step].slice(-MOST_STEPS);
        position = steps.length - 1;
      }
      showButtons();
    },
  };
})();
