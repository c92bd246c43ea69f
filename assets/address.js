// The address and the browser's history. `dcc.Location` would add an entry to the history for
// every change, where only another model or view deserves one.
import { change, page } from "./page.js";

const WRITE_AFTER_MS = 350; // Safari refuses more than 100 changes of address in 30 s
let [unwritten, place] = ["", ""];

export function address() {
  if (unwritten) history.replaceState(null, "", unwritten);
  unwritten = "";
  return location.href;
}

export function openAddress() {
  unwritten = "";
  change({ do: "open-link", link: location.hash, model: new URLSearchParams(location.search).get("model") });
}

page.showing.push(({ identity, view, link, title, replaces, state }, { do: action }) => {
  const target = `${location.pathname}${state.scene.model ? `?model=${encodeURIComponent(identity)}` : ""}#${link}`;
  if (place !== `${identity} ${view}` && action !== "open-link" && !replaces) {
    address();
    history.pushState(null, "", target);
  }
  if (!unwritten) setTimeout(address, WRITE_AFTER_MS);
  [unwritten, place, document.title] = [target, `${identity} ${view}`, `${title} · ecoepi`];
});

addEventListener("popstate", openAddress);
addEventListener("beforeunload", address);
