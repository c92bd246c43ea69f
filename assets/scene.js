// The scene: everything the user has chosen. It is replaced, never changed in place.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const listeners = [];
  const blank = (model, view = "") => ({ model, view, parameters: {}, initial: {}, starts: [], options: {} });

  ecoepi.scene = {
    current: blank(),
    blank,
    subscribe: (listener) => listeners.push(listener),

    replace(scene) {
      this.current = scene;
      for (const listener of listeners) listener(scene);
    },

    // Mappings are merged into the present ones, and null removes an entry.
    change(change) {
      const old = this.current;
      const base = change.model && change.model !== old.model ? blank(change.model, old.view) : old;
      const scene = { ...base, ...change };
      for (const part of ["parameters", "initial", "options"]) {
        const entries = Object.entries({ ...base[part], ...change[part] });
        scene[part] = Object.fromEntries(entries.filter(([, value]) => value !== null));
      }
      this.replace(scene);
    },
  };
})();
