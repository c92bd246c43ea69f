// What the other scripts share. Each of them says why Dash alone would not do.

/** @type {(id: string) => any} */
export const byId = (id) => document.getElementById(id);
/** @type {(selector: string, root?: ParentNode) => any[]} */
export const all = (selector, root = document) => [...root.querySelectorAll(selector)];
/** @type {(id: string, props: Json) => void} */
export const setProps = (id, props) => window.dash_clientside.set_props(id, props);
/** @type {Json} What layout.py hands to the scripts. */
export const constants = {};

/** One listener for all elements that match, whenever Dash draws them. It runs before React's.
 * @type {(kinds: string, selector: string, act: (element: any, event: any) => unknown) => void} */
export function on(kinds, selector, act) {
  /** @param {any} event */
  const listener = (event) => event.target.closest?.(selector) && act(event.target.closest(selector), event);
  for (const kind of kinds.split(" ")) document.addEventListener(kind, listener, true);
}

/** Reads, or with `value` writes; null removes. `dcc.Store` fails where a browser denies a frame its storage.
 * @type {(area: "localStorage" | "sessionStorage", key: string, value?: unknown) => any} */
export function stored(area, key, value) {
  try {
    if (value === null) window[area].removeItem(`ecoepi:${key}`);
    else if (value !== undefined) window[area].setItem(`ecoepi:${key}`, JSON.stringify(value));
    return JSON.parse(window[area].getItem(`ecoepi:${key}`) ?? "null");
  } catch {
    return value ?? null;
  }
}
