// Keeps the user's work in the browser, since the server keeps nothing: what was saved under a
// name, one entry for each draft, and for this tab the values of each model of the catalogue.
import { change, notify, page } from "./page.js";
import { byId, on, stored } from "./tools.js";

const MOST_DRAFTS = 10;
const LONGEST_GIST = 110;
const FULL = "This browser has no room to keep your work. Keep the file that Save gives you.";
/** @type {Map<string, string>} The entry that each version of a text belongs to. */
const keys = new Map();

/** Entries that an earlier release made have no key. @type {() => Json[]} */
const entries = () =>
  (stored("localStorage", "recent") ?? []).map((/** @type {Json} */ own) => ({ key: own.identity, ...own }));

/** A table that no link can hold is kept once, for as long as an entry needs it. @param {Json[]} kept */
function keep(kept) {
  const drafts = kept.filter((own) => !own.isSaved).slice(0, MOST_DRAFTS);
  const listed = kept.filter((own) => own.isSaved || drafts.includes(own));
  for (const { table } of entries())
    if (table && !listed.some((own) => own.table === table)) stored("localStorage", `table:${table}`, null);
  stored("localStorage", "recent", listed);
}

/** @param {string} link */
function withTable(link) {
  const table = entries().find((own) => own.link === link.replace(/^#/, ""))?.table;
  return { link, table: table && stored("localStorage", `table:${table}`) };
}

/** @type {(own: Json) => Json} */
function described({ key, title, gist, isSaved, at }) {
  const time = at ? `, ${new Date(at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" })}` : "";
  return { key, title, gist, when: (isSaved ? "Saved" : "Draft") + time };
}

page.sending.push(({ do: action, text, link, is_yours: isYours }) => {
  if (action === "open-library") return { yours: entries().map(described) };
  if (action === "open-link") return withTable(link);
  if (action !== "pick") return;
  const picked = isYours && entries().find((own) => own.key === text);
  if (picked?.unread) stored("sessionStorage", `draft:${picked.typedOver}`, picked.unread);
  const found = isYours ? picked?.link : stored("sessionStorage", text);
  return { ...withTable(found ?? ""), takes_data: Boolean(byId("take-data")?.querySelector(":checked")) };
});

let version = "";
page.showing.push(({ identity, name, link, work, replaces, is_saved: isSaved, state }, given) => {
  if (state.scene.model && !name) stored("sessionStorage", identity, link);
  const [before, all] = [version, entries()];
  version = `${identity} ${name}`;
  const listed = all.find((own) => !own.isSaved && own.identity === identity && (own.name ?? "") === name);
  const continued = (replaces || isSaved) && keys.get(before);
  const picked = all.find((own) => given.do === "pick" && own.key === given.text && !own.isSaved && !own.unread);
  const unused = `draft ${Date.now()} ${identity}`;
  const key = continued || picked?.key || (keys.get(version) ?? listed?.key ?? unused);
  keys.set(version, key);
  if (!work) return;
  const entry = { ...work, key: isSaved ? `saved ${name}` : key, identity, name, link, isSaved, at: Date.now() };
  // Saved work that is only looked at is no draft. It follows the view, so that a reload finds its table.
  const same = !isSaved && all.find((own) => own.isSaved && own.name === name && own.digest === work.digest);
  // A draft of it may hold more, such as data, so changes to what is opened anew go into another.
  if (same && /^(pick|open-link|open-file)$/.test(given.do)) keys.set(version, unused);
  if (same) return keep(all.map((own) => (own === same ? { ...own, link } : own)));
  const isTableNew = work.table && (isSaved || !all.some((own) => own.table === work.table));
  keep([entry, ...all.filter((own) => own.key !== key && own.key !== entry.key)]);
  if (isTableNew) stored("localStorage", `table:${work.table}`, state.scene.options.data);
  const isKept = entries()[0]?.link === link && (!isTableNew || stored("localStorage", `table:${work.table}`));
  if (isSaved && !isKept) notify(FULL);
});

// Text with a mistake is no model yet, so no link holds it. It has an entry until it is mended or discarded.
let unreadKey = "";
page.showing.push(({ draft, identity, link }, given) => {
  if (typeof draft === "string" && draft.trim()) {
    unreadKey ||= entries().find((own) => own.unread === draft)?.key ?? `unread ${Date.now()}`;
    const listed = { key: unreadKey, title: "Unfinished text", gist: draft.slice(0, LONGEST_GIST), at: Date.now() };
    keep([
      { ...listed, link, unread: draft, typedOver: identity },
      ...entries().filter(({ key }) => key !== unreadKey),
    ]);
  } else if (unreadKey && draft !== undefined) {
    if (/edit/.test(given.do)) keep(entries().filter(({ key }) => key !== unreadKey));
    unreadKey = "";
  }
});

on("click", "[data-forget]", ({ dataset }) => {
  keep(entries().filter((own) => own.key !== dataset.forget));
  change({ do: "open-library" });
});
