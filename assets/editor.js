// Sends the editor's text when typing pauses, keeps a draft across a reload, and points at mistakes.
import { change, page } from "./page.js";
import { byId, on, stored } from "./tools.js";

const PAUSE_MS = 700;
let [timer, sitting] = [0, 0];
export const isTyping = () => timer !== 0;

/** @type {(text?: string | null) => string | null} */
const draft = (text) => stored("sessionStorage", `draft:${page.last.identity}`, text);

on("input", "#editor-text", (field) => {
  draft(field.value);
  clearTimeout(timer);
  timer = setTimeout(() => change({ do: "edit", gesture: `typing ${sitting}`, is_typing: true }), PAUSE_MS);
});
on("focusin", "#editor-text", () => sitting++);
on(
  "keydown",
  "#editor-text",
  (_, { key, ctrlKey, metaKey }) => key === "Enter" && (ctrlKey || metaKey) && change({ do: "edit" }),
);

page.sending.push(({ do: action, text, discards }) => {
  if (action === "open-editor" && !discards && draft() !== null) return { text: draft() };
  if (action === "edit") {
    clearTimeout(timer);
    timer = 0;
  }
  if (action === "edit" || action === "save-text") return { text: text ?? byId("editor-text").value };
});

let identity = "";
page.showing.push((reply, given) => {
  if (/edit|model-file/.test(given.do) && reply.draft !== undefined && !isTyping())
    stored("sessionStorage", `draft:${identity}`, reply.draft);
  identity = reply.identity;
  const [, line, column = 1] = /[Ll]ine (\d+)(?:, column (\d+))?/.exec(reply.mistake) ?? [];
  if (!line || given.is_typing) return;
  const field = byId("editor-text");
  const at = field.value.split("\n", Number(line) - 1).join("\n").length + Number(line !== "1") + Number(column) - 1;
  field.focus();
  field.setSelectionRange(at, at + (/^\w+/.exec(field.value.slice(at))?.[0].length ?? 1));
});
