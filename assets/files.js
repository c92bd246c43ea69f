// Open, Save and dropped files. `dcc.Upload` takes drops only on itself, and reads any size.
import { change, notify, page } from "./page.js";
import { byId, constants, on } from "./tools.js";

const TABLE = /\.(csv|tsv|xlsx?|ods)$/i;
/** @type {Record<string, string>} With Ctrl, the button that each key presses. */
const SHORTCUTS = { s: "save", o: "open" };
const ROOM = 0.74; // of a request, since a file grows by a third on its way

/** @type {(file: File) => Promise<string>} */
const encoded = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(`${reader.result}`.split("base64,")[1] ?? "");
    reader.onerror = reject;
    reader.readAsDataURL(file);
  });

/** A model goes before the table that comes with it. @param {Iterable<File>} files */
async function open(files) {
  for (const file of [...files].sort((a, b) => Number(TABLE.test(a.name)) - Number(TABLE.test(b.name)))) {
    const [name, most] = [file.name, ROOM * constants.largest];
    if (file.size > most) return notify(`${name} is too large: the page opens up to ${(most / 1e6).toFixed(1)} MB.`);
    const data = await encoded(file).catch(() => notify(`${name} cannot be read. It may be a folder.`));
    if (data !== undefined) change({ do: "open-file", name, data });
  }
}

on("click", ".opens-files", () => {
  const chooser = Object.assign(document.createElement("input"), { type: "file", multiple: true });
  chooser.onchange = () => open(chooser.files ?? []);
  chooser.click();
});
on("dragover dragleave drop", "html", (root, event) => {
  if (!event.dataTransfer?.types.includes("Files")) return;
  event.preventDefault();
  root.toggleAttribute("data-dropping", event.type === "dragover");
  if (event.type === "drop") open(event.dataTransfer.files);
});

on("keydown", "body", (_, event) => {
  const command = (event.ctrlKey || event.metaKey) && SHORTCUTS[event.key];
  const button = byId(event.key === "Enter" && event.target.id === "save-name" ? "save-now" : command);
  if (!button) return;
  event.preventDefault();
  button.click();
});
page.sending.push(({ do: action }) => (action === "save" ? { text: byId("save-name")?.value ?? "" } : undefined));
page.showing.push((_, { do: action }) => {
  let frames = 30; // for Dash to draw the dialog
  const select = () => (byId("save-name") ? byId("save-name").select() : frames-- && requestAnimationFrame(select));
  if (action === "ask-to-save") select();
});
