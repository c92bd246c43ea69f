// Moves one slider across its range by itself.
(() => {
  const DURATION_MS = 12000;
  const TICK_MS = 40;
  let running = null;

  function stop() {
    clearInterval(running?.timer);
    running?.button.setAttribute("aria-pressed", false);
    running = null;
  }

  function start(button) {
    const { controls, isCurrent } = window.ecoepi;
    let fraction = 0;
    let last = performance.now();
    const timer = setInterval(() => {
      if (!button.isConnected) return stop();
      if (!isCurrent()) return; // a slow link slows the sweep, so that nothing is skipped
      controls.moveTo(button.closest(".control"), Math.min(fraction, 1));
      if (fraction >= 1) stop();
      fraction += Math.min(performance.now() - last, 250) / DURATION_MS;
      last = performance.now();
    }, TICK_MS);
    running = { button, timer };
    button.setAttribute("aria-pressed", true);
  }

  document.addEventListener("click", ({ target }) => {
    const wasRunning = running?.button === target;
    if (target.matches(".sweep, #reset, #undo, #redo")) stop();
    if (target.matches(".sweep") && !wasRunning) start(target);
  });
  document.addEventListener("input", ({ target }) => {
    if (target.id === "scenario" || running?.button.closest(".control").contains(target)) stop();
  });
})();
