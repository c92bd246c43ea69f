// The scene: everything the user has chosen. It is replaced, never changed in place.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const listeners = [];
  const blank = (model, view = "") => ({ model, view, parameters: {}, initial: {}, starts: [], pins: [], options: {} });
  const LASTING_OPTIONS = ["theme", "present"]; // they belong to the room, not to the model

  const identity = (scene) => (scene.source === undefined ? `id:${scene.model}` : `text:${scene.source}`);

  function cleared(old, isNewModel) {
    const options = Object.entries(old.options).filter(([name]) => LASTING_OPTIONS.includes(name));
    const scene = { ...blank(undefined, old.view), options: Object.fromEntries(options) };
    return isNewModel ? scene : ecoepi.scenarios.complete({ ...scene, model: old.model, source: old.source });
  }

  ecoepi.scene = {
    identity,
    current: blank(),
    blank,
    subscribe: (listener) => listeners.push(listener),

    replace(scene) {
      this.current = scene;
      for (const listener of listeners) listener(scene);
    },

    // Mappings are merged into the present ones, and null removes an entry. `reset`, like a new
    // model, first puts everything back to how the model opens.
    change({ reset, ...change }) {
      const old = this.current;
      const isNewModel = ("model" in change || "source" in change) && identity(change) !== identity(old);
      const base = reset || isNewModel ? cleared(old, isNewModel) : old;
      const scene = { ...base, ...change };
      for (const part of ["parameters", "initial", "options"]) {
        const entries = Object.entries({ ...base[part], ...change[part] });
        scene[part] = Object.fromEntries(entries.filter(([, value]) => value !== null));
      }
      this.replace(scene);
    },
  };
})();
