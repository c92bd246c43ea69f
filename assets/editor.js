// The equation editor. Text that is not yet applied is kept for this tab, also across a reload.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const BLANK = "# One equation for each variable\ndx/dt = r*x*(1 - x/K)\n\n# Values\nr = 1\nK = 10\n\n# Starts\nx(0) = 0.5\n";
  const element = (name) => document.getElementById(`editor-${name}`);
  const draftKey = () => `ecoepi-draft:${ecoepi.scene.identity(ecoepi.scene.current)}`;
  const drafts = new Map(); // serves alone where a browser denies a frame its storage

  function keepDraft(text) {
    drafts.set(draftKey(), text);
    try {
      if (text === null) sessionStorage.removeItem(draftKey());
      else sessionStorage.setItem(draftKey(), text);
    } catch {}
  }

  function draft() {
    try {
      return drafts.get(draftKey()) ?? sessionStorage.getItem(draftKey());
    } catch {
      return null;
    }
  }

  // Shows the problem, and puts the cursor on the line and column that it names.
  function report(problem = "") {
    element("problem").textContent = problem;
    const [, line, column = 1] = /[Ll]ine (\d+)(?:, column (\d+))?/.exec(problem) ?? [];
    if (!line) return;
    const text = element("text");
    const before = text.value.split("\n").slice(0, line - 1);
    const at = before.reduce((length, row) => length + row.length + 1, column - 1);
    text.focus();
    text.setSelectionRange(at, at + (/^\w+/.exec(text.value.slice(at))?.[0].length ?? 1));
  }

  // Goes through the browser's own editing, so that Ctrl+Z brings the old text back.
  function replaceText(text) {
    element("text").focus();
    element("text").select();
    if (!document.execCommand("insertText", false, text)) element("text").value = text;
    element("text").setSelectionRange(0, 0);
    element("text").scrollTop = 0;
    keepDraft(text);
    report();
  }

  const presentText = () => ecoepi.ask("source", { scene: ecoepi.scene.current });

  async function open() {
    const { text = "", problem } = draft() === null ? await presentText() : { text: draft() };
    element("text").value = text;
    document.getElementById("editor").showModal();
    element("text").focus();
    element("text").setSelectionRange(0, 0);
    element("text").scrollTop = 0;
    report(problem);
  }

  async function revert() {
    const { text, problem } = await presentText();
    if (problem) return report(problem);
    replaceText(text);
    keepDraft(null);
  }

  async function apply() {
    const source = element("text").value;
    const { opening, problem } = await ecoepi.ask("check", { text: source });
    if (problem) return report(problem);
    const scene = ecoepi.scene.current;
    keepDraft(null);
    document.getElementById("editor").close();
    if (source === scene.source) return;
    const change = { source, reset: true };
    if (scene.source !== undefined) {
      // Where the text still gives the same value, the slider stays where the user put it.
      const before = ecoepi.scenarios.opening();
      for (const part of ["parameters", "initial"]) {
        const same = Object.entries(scene[part]).filter(([name]) => opening[part][name] === before[part][name]);
        change[part] = Object.fromEntries(same);
      }
      if (opening.horizon === before.horizon) change.horizon = scene.horizon;
    }
    ecoepi.scene.change(change);
  }

  async function upload(input) {
    const { text, problem } = await ecoepi.upload("decode", input);
    if (problem) report(problem);
    else replaceText(text);
  }

  const actions = new Map([
    ["edit", open],
    ["editor-apply", apply],
    ["editor-blank", () => replaceText(BLANK)],
    ["editor-open", () => element("file").click()],
    ["editor-download", () => ecoepi.saveText(element("text").value, "model.txt")],
    ["editor-revert", revert],
  ]);
  document.addEventListener("click", ({ target }) => actions.get(target.id)?.());
  document.addEventListener("change", ({ target }) => target.id === "editor-file" && upload(target));
  document.addEventListener("input", ({ target }) => target.id === "editor-text" && keepDraft(target.value));
  document.addEventListener("keydown", ({ target, key, ctrlKey, metaKey }) => {
    if (target.id === "editor-text" && key === "Enter" && (ctrlKey || metaKey)) apply();
  });
})();
