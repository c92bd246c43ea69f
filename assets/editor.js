// Sends the editor's text when typing pauses, keeps a draft across a reload, and points at mistakes.
import { change, page } from "./page.js";
import { byId, on, setProps, stored } from "./tools.js";

const PAUSE_MS = 700;
let [timer, sitting] = [0, 0];
/** @type {string | null} What has been typed, and not yet sent. */
let unsent = null;
export const isTyping = () => timer !== 0;

/** @type {(text?: string | null) => string | null} */
const draft = (text) => stored("sessionStorage", `draft:${page.last.identity}`, text);

on("input", "#editor-text", (field) => {
  unsent = field.value;
  draft(unsent);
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
  const typed = { text: text ?? unsent ?? byId("editor-text")?.value };
  if (action === "edit" || discards) {
    clearTimeout(timer);
    [timer, unsent] = [0, null];
  }
  if (action === "edit" || action === "save-text") return typed;
});

let identity = "";
page.showing.push((reply, given) => {
  if (/edit|model-file/.test(given.do) && reply.draft !== undefined && !isTyping())
    stored("sessionStorage", `draft:${identity}`, reply.draft);
  identity = reply.identity;
  if (unsent !== null && unsent !== byId("editor-text").value) setProps("editor-text", { value: unsent });
  const [, line, column = 1] = /[Ll]ine (\d+)(?:, column (\d+))?/.exec(reply.mistake) ?? [];
  if (!line || given.is_typing) return;
  const field = byId("editor-text");
  const at = field.value.split("\n", Number(line) - 1).join("\n").length + Number(line !== "1") + Number(column) - 1;
  field.focus();
  field.setSelectionRange(at, at + (/^\w+/.exec(field.value.slice(at))?.[0].length ?? 1));
});
