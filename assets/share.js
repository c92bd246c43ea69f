// Keeps the address current, copies it, and shows it as a QR code.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const WRITE_AFTER_MS = 350; // Safari refuses more than 100 changes of address in 30 s
  let address, timer;

  function writeAddress() {
    clearTimeout(timer);
    timer = null;
    if (address) history.replaceState(null, "", address);
    address = null;
    return location.href;
  }

  async function copy() {
    const text = writeAddress();
    const { h } = ecoepi.markup;
    try {
      await navigator.clipboard.writeText(text);
      ecoepi.markup.fillSlots({ "copy-status": ["Copied."] });
    } catch {
      // Browsers keep the clipboard from pages that are served without TLS.
      const field = h("input", { readonly: "", value: text, "aria-label": "Link" });
      ecoepi.markup.fillSlots({ "copy-status": ["Copy this: ", field] })[0].lastChild.select();
    }
  }

  async function showCode() {
    const { h } = ecoepi.markup;
    const { size, path, problem } = await ecoepi.ask("qr-code", { text: writeAddress() });
    const attributes = { viewBox: `0 0 ${size} ${size}`, role: "img", "aria-label": "QR code of the link" };
    const isLocal = ["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);
    const warning =
      "This address works only on this computer. For phones, start ecoepi with --host 0.0.0.0 " +
      "and open it here by this computer's name on the network.";
    ecoepi.markup.fillSlots({
      "qr-code": problem ? [] : [h("svg", attributes, h("path", { d: path }))],
      "qr-note": [problem ?? (isLocal ? warning : location.host)],
    });
    document.getElementById("qr-dialog").showModal();
  }

  document.addEventListener("click", ({ target }) => {
    if (target.id === "copy-link") copy();
    else if (target.id === "show-qr") showCode();
    else if (!target.closest("#copy-status")) ecoepi.markup.fillSlots({ "copy-status": [] });
  });
  window.addEventListener("beforeunload", writeAddress);
  window.addEventListener("hashchange", () => (address = null));

  ecoepi.share = {
    setLink(fragment, model) {
      address = `${location.pathname}${model ? `?model=${encodeURIComponent(model)}` : ""}#${fragment}`;
      timer ??= setTimeout(writeAddress, WRITE_AFTER_MS);
    },
    link: writeAddress,
  };
})();
