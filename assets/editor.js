// Owns the editor's text: sends it when typing pauses, and keeps a draft across a reload. A textarea
// has no line numbers and no marks, so a copy of its lines lies behind it and bears them.
import { change, page } from "./page.js";
import { byId, on, stored } from "./tools.js";

const PAUSE_MS = 700;
let [timer, sitting] = [0, 0];
export const isTyping = () => timer !== 0;

/** @type {(text?: string | null) => string | null} */
const draft = (text) => stored("sessionStorage", `draft:${page.last.identity}`, text);

/** @type {(tag: string, ...children: (string | Node)[]) => HTMLElement} */
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** Gives the marked word, if `mistake` names a place. @param {string} [mistake] */
function drawLines(mistake = "") {
  const lines = byId("editor-text").value.split("\n");
  const rows = lines.map((/** @type {string} */ line) => element("div", line));
  const [, number, column] = /[Ll]ine (\d+)(?:, column (\d+))?/.exec(mistake) ?? [];
  const [row, letters] = [rows[Number(number) - 1], [...(lines[Number(number) - 1] ?? "")]];
  row?.classList.add("mistaken");
  if (row && column) {
    const [before, rest] = [letters.slice(0, Number(column) - 1), letters.slice(Number(column) - 1)].map((part) =>
      part.join(""),
    );
    const word = /^(?:[\p{L}\p{N}_.]+|.)/u.exec(rest)?.[0] ?? "";
    row.replaceChildren(before, element("mark", word || " "), rest.slice(word.length));
  }
  byId("editor-lines").replaceChildren(...rows);
  return row;
}

on("input", "#editor-text", ({ value }) => {
  draft(value);
  drawLines();
  byId("page").toggleAttribute("data-unread", true);
  clearTimeout(timer);
  timer = setTimeout(() => change({ do: "edit", gesture: `typing ${sitting}`, is_typing: true }), PAUSE_MS);
});
on("focusin", "#editor-text", () => sitting++);
on(
  "keydown",
  "#editor-text",
  (_, { key, ctrlKey, metaKey }) => key === "Enter" && (ctrlKey || metaKey) && change({ do: "edit" }),
);
// What has been typed is read before a button acts on it.
on("pointerdown", "body", (_, { target }) => {
  if (isTyping() && target.closest("button, .track")) change({ do: "edit", is_typing: true });
});

page.sending.push(({ do: action, discards }) => {
  if (action === "open-editor" && !discards && draft() !== null) return { text: draft() };
  if (action !== "edit" && !discards) return;
  clearTimeout(timer);
  timer = 0;
  if (action === "edit") return { text: byId("editor-text").value };
});

let identity = "";
page.showing.push((reply, given) => {
  if (/edit/.test(given.do) && reply.draft !== undefined && !isTyping())
    stored("sessionStorage", `draft:${identity}`, reply.draft);
  identity = reply.identity;
  const isBack = /^(pick|open-link)$/.test(given.do) && stored("sessionStorage", `draft:${identity}`) !== null;
  if (isBack) setTimeout(() => change({ do: "open-editor" }));
  const field = byId("editor-text");
  if (!field || isTyping()) return;
  byId("page").toggleAttribute("data-unread", typeof reply.draft === "string");
  if (reply.draft === undefined) return;
  if (typeof reply.text === "string" && reply.text !== field.value) field.value = reply.text;
  const row = drawLines(reply.draft === field.value ? (reply.mistake ?? "") : "");
  if (!given.is_typing) requestAnimationFrame(() => row?.scrollIntoView({ block: "nearest" }));
  if (given.do === "new") requestAnimationFrame(() => field.focus());
});
