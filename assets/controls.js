// Keeps sliders and number fields in step with the scene.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const all = () => [...document.querySelectorAll(".control")];
  const sliderOf = (control) => control.querySelector("input[type=range]");
  const fieldOf = (control) => control.querySelector("input[type=text]");
  const shown = new WeakMap(); // the value that each control last showed
  let followed = {}; // the server's values for the starts that the scene gives as formulas
  const isFormula = (value) => typeof value === "string";

  function valueIn(scene, { dataset: { part, name } }) {
    return part === "horizon" ? scene.horizon : scene[part][name];
  }

  function set({ dataset: { part, name } }, value) {
    ecoepi.scene.change(part === "horizon" ? { horizon: value } : { [part]: { [name]: value } });
  }

  // A logarithmic slider keeps its first position for 0, where 0 is allowed.
  function logTrack(control) {
    const first = "zero" in control.dataset ? 1 : 0;
    const low = Number(control.dataset.low);
    const perStep = Math.log(control.dataset.high / low) / (sliderOf(control).max - first);
    return { first, low, perStep };
  }

  function valueAt(control, position) {
    if (!("log" in control.dataset)) return Number(position.toPrecision(12));
    const { first, low, perStep } = logTrack(control);
    return position < first ? 0 : Number((low * Math.exp((position - first) * perStep)).toPrecision(3));
  }

  function positionOf(control, value) {
    if (!("log" in control.dataset)) return value;
    const { first, low, perStep } = logTrack(control);
    return value > 0 ? first + Math.max(0, Math.log(value / low) / perStep) : 0;
  }

  function fractionOf(control, value) {
    const { min, max } = sliderOf(control);
    return Math.min(1, Math.max(0, (positionOf(control, value) - min) / (max - min)));
  }

  function readNumber(typed) {
    const text = typed.trim().replaceAll("−", "-");
    if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(text)) {
      return { problem: `Is that ${text.replace(",", "")} or ${text.replace(",", ".")}? Type one of those.` };
    }
    const match = /^([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)(?:\s*\/\s*(\d+))?$/i.exec(text);
    if (!match) return { problem: "This is not a number. Try 0.5, 0,5 or 3e-6." };
    const value = Number(match[1].replace(",", ".")) / Number(match[2] ?? 1);
    if (!Number.isFinite(value)) return { problem: "This number is too large." };
    if (value === 0 && /^[^e/]*[1-9]/i.test(text)) return { problem: "This number is too small." };
    return { value };
  }

  function written(value) {
    const size = Math.abs(value);
    return size && (size < 1e-4 || size >= 1e7) ? value.toExponential().replace("+", "") : `${value}`;
  }

  function mark(control, problem) {
    control.querySelector(".problem").textContent = problem;
    fieldOf(control).setAttribute("aria-invalid", Boolean(problem));
  }

  const numberOf = (control, value) => (isFormula(value) ? followed[control.dataset.name] : value);

  function show(control, given) {
    const slider = sliderOf(control);
    const value = numberOf(control, given);
    if (value === undefined) return;
    shown.set(control, value);
    slider.value = positionOf(control, value);
    slider.setAttribute("aria-valuetext", written(value));
    slider.style.setProperty("--filled", fractionOf(control, value));
    fieldOf(control).value = written(isFormula(given) ? Number(value.toPrecision(12)) : value);
    mark(control, "");
  }

  document.addEventListener("input", ({ target }) => {
    const control = target.type === "range" && target.closest(".control");
    if (control) set(control, valueAt(control, target.valueAsNumber));
  });

  function commit(field) {
    const control = field.closest(".control");
    const { value, problem } = readNumber(field.value);
    mark(control, problem ?? "");
    if (!problem && value !== valueIn(ecoepi.scene.current, control)) set(control, value);
  }

  const isField = (target) => target.matches(".control input[type=text]");
  document.addEventListener("change", ({ target }) => isField(target) && commit(target));
  document.addEventListener("keydown", ({ target, key }) => {
    if (key !== "Escape" || !isField(target)) return;
    const control = target.closest(".control");
    show(control, valueIn(ecoepi.scene.current, control));
  });

  ecoepi.controls = {
    // Leaves a control alone if its value is the same, so that typing in it is not disturbed.
    sync(scene, everything = false) {
      for (const control of all()) {
        const value = valueIn(scene, control);
        control.querySelector(".formula")?.setAttribute("aria-pressed", isFormula(value));
        if (everything || shown.get(control) !== numberOf(control, value)) show(control, value);
      }
    },
    follow(values, scene) {
      followed = values;
      this.sync(scene);
    },
    // Takes a refused value back out of the scene, and leaves it in its field with the reason.
    refuse(name, problem, refusedScene, goodScene) {
      // A formula's value is at fault only through the control that moved.
      const isMoved = (control) => valueIn(goodScene, control) !== valueIn(refusedScene, control);
      const isNamed = ({ dataset }) => dataset.name === name;
      const control = all().find(isFormula(refusedScene.initial[name]) ? isMoved : isNamed);
      const good = control && valueIn(goodScene, control);
      if (good === undefined || good === valueIn(refusedScene, control)) return false;
      if (valueIn(ecoepi.scene.current, control) !== valueIn(refusedScene, control)) return true;
      const typed = fieldOf(control).value;
      set(control, good);
      fieldOf(control).value = typed;
      mark(control, problem);
      return true;
    },
    // Sets a control to a fraction of the way along its track.
    moveTo(control, fraction) {
      const slider = sliderOf(control);
      slider.value = Number(slider.min) + fraction * (slider.max - slider.min);
      const value = valueAt(control, slider.valueAsNumber);
      if (value !== valueIn(ecoepi.scene.current, control)) set(control, value);
    },
    placeTicks() {
      for (const tick of document.querySelectorAll(".ticks [data-at]")) {
        tick.style.setProperty("--at", fractionOf(tick.closest(".control"), Number(tick.dataset.at)));
      }
    },
  };
})();
