// The address, the browser's history, and the work on other models. `dcc.Location` would add an
// entry to the history for every change, where only another model or view deserves one.
import { change, page } from "./page.js";
import { byId, setProps, stored } from "./tools.js";

const WRITE_AFTER_MS = 350; // Safari refuses more than 100 changes of address in 30 s
const MOST_RECENT = 10;
let [unwritten, place, listed] = ["", "", ""];

export function address() {
  if (unwritten) history.replaceState(null, "", unwritten);
  unwritten = "";
  return location.href;
}

export function openAddress() {
  unwritten = "";
  change({ do: "open-link", link: location.hash, model: new URLSearchParams(location.search).get("model") });
}

/** @type {() => Json[]} */
const recent = () => stored("localStorage", "recent") ?? [];

page.sending.push(({ do: action, text }) => {
  if (action === "pick")
    return { link: stored("sessionStorage", text) ?? recent().find((own) => own.identity === text)?.link };
});

page.showing.push(({ identity, view, link, title, replaces, state }, { do: action }) => {
  const target = `${location.pathname}${state.scene.model ? `?model=${encodeURIComponent(identity)}` : ""}#${link}`;
  if (place !== `${identity} ${view}` && action !== "open-link" && !replaces) {
    address();
    history.pushState(null, "", target);
  } else if (!unwritten) setTimeout(address, WRITE_AFTER_MS);
  [unwritten, place, document.title] = [target, `${identity} ${view}`, `${title} · ecoepi`];

  const others = recent().filter((own) => own.identity !== identity && own.identity !== replaces);
  if (state.scene.model) stored("sessionStorage", identity, link);
  else stored("localStorage", "recent", [{ identity, title, link }, ...others].slice(0, MOST_RECENT));
  const children = others.map((own) => ({
    namespace: "dash_html_components",
    type: "Option",
    props: { children: own.title, value: own.identity },
  }));
  const list = JSON.stringify([identity, children, state.shown.models]);
  if (list !== listed || byId("recent").hidden !== !children.length)
    setProps("recent", { children, hidden: !children.length });
  listed = list;
});

addEventListener("popstate", openAddress);
addEventListener("beforeunload", address);
