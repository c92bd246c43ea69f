// Copies a formula's LaTeX. Dash's own clipboard is missing from pages without TLS, as in a classroom.
import { on } from "./tools.js";

const SAID_MS = 1500;

/** @param {string} text */
async function copied(text) {
  if (navigator.clipboard)
    return navigator.clipboard.writeText(text).then(
      () => true,
      () => false,
    );
  const field = document.body.appendChild(Object.assign(document.createElement("textarea"), { value: text }));
  field.style.position = "fixed";
  field.select();
  const isCopied = document.execCommand("copy");
  field.remove();
  return isCopied;
}

on("click", "[data-copy]", async (button) => {
  button.firstChild.nodeValue = (await copied(button.dataset.copy)) ? "Copied" : "The browser refused";
  button.focus();
  setTimeout(() => Object.assign(button.firstChild, { nodeValue: "LaTeX" }), SAID_MS);
});
