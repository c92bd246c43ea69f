// Theme, presentation mode, the choice of sliders, locked axes, and the header's menus.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const root = document.documentElement;
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  const each = (selector) => [...document.querySelectorAll(selector)];

  function sync({ options }) {
    const theme = ["light", "dark"].includes(options.theme) ? options.theme : prefersDark.matches ? "dark" : "light";
    const present = options.present ? "on" : "off";
    if (root.dataset.theme !== theme || root.dataset.present !== present) {
      Object.assign(root.dataset, { theme, present });
      ecoepi.plots.redrawAll();
    }
    const names = typeof options.sliders === "string" ? options.sliders.split(",") : [];
    const controls = each(".control");
    const isLimited = controls.some((control) => names.includes(control.dataset.name));
    for (const control of controls) control.hidden = isLimited && !names.includes(control.dataset.name);
    for (const box of each("[data-slider]")) box.checked = names.includes(box.dataset.slider);
    document.getElementById("lock-axes")?.setAttribute("aria-pressed", Boolean(options.lock));
  }

  function toggleLock() {
    const isLocked = ecoepi.scene.current.options.lock;
    const zooms = Object.entries(ecoepi.plots.presentZooms()).map(([key, zoom]) => [key, isLocked ? null : zoom]);
    ecoepi.scene.change({ options: { ...Object.fromEntries(zooms), lock: isLocked ? null : "on" } });
    ecoepi.plots.redrawAll();
  }

  function closeMenus(except) {
    for (const menu of each(".menu[open]")) if (menu !== except) menu.open = false;
  }

  document.addEventListener("change", ({ target }) => {
    if (!target.dataset.slider) return;
    const sliders = each("[data-slider]:checked").map((box) => box.dataset.slider);
    ecoepi.scene.change({ options: { sliders: sliders.join(",") || null } });
  });
  document.addEventListener("click", ({ target }) => {
    if (target.id === "lock-axes") toggleLock();
    const isDone = target.closest("button") && target.id !== "copy-link";
    closeMenus(isDone ? null : target.closest(".menu"));
  });
  document.addEventListener("keydown", ({ key, target }) => {
    if (key !== "Escape") return;
    target.closest(".menu")?.querySelector("summary").focus();
    closeMenus();
  });
  prefersDark.addEventListener("change", () => sync(ecoepi.scene.current));

  ecoepi.display = { sync };
})();
