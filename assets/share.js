// Keeps the address current, copies it, and shows it as a QR code.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const WRITE_AFTER_MS = 350; // Safari refuses more than 100 changes of address in 30 s
  const IS_LOCAL = ["localhost", "127.0.0.1", "[::1]", "0.0.0.0", "[::]"].includes(location.hostname);
  let address, timer;
  let networkHost = null; // where others reach this computer, if the server lets them in

  async function findNetworkHost() {
    if (IS_LOCAL) networkHost = (await ecoepi.ask("network-address", {})).host ?? null;
  }

  function writeAddress() {
    clearTimeout(timer);
    timer = null;
    if (address) history.replaceState(null, "", address);
    address = null;
    return location.href;
  }

  function addressForOthers() {
    const url = new URL(writeAddress());
    if (networkHost) url.hostname = networkHost;
    return url;
  }

  async function copy() {
    const text = addressForOthers().href;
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
    await findNetworkHost(); // a laptop may have changed networks
    const url = addressForOthers();
    const { size, path, problem } = await ecoepi.ask("qr-code", { text: url.href });
    const attributes = { viewBox: `0 0 ${size} ${size}`, role: "img", "aria-label": "QR code of the link" };
    const warning =
      "This address works only on this computer. For phones, join their network " +
      "and start ecoepi with --host 0.0.0.0.";
    ecoepi.markup.fillSlots({
      "qr-code": problem ? [] : [h("svg", attributes, h("path", { d: path }))],
      "qr-note": [problem ?? (IS_LOCAL && !networkHost ? warning : url.host)],
    });
    document.getElementById("qr-dialog").showModal();
  }

  document.addEventListener("click", ({ target }) => {
    if (target.id === "copy-link") copy();
    else if (target.id === "show-qr") showCode();
    else if (!target.closest("#copy-status")) ecoepi.markup.fillSlots({ "copy-status": [] });
  });
  // Ahead of a copy, which Safari allows only at once after a click.
  for (const kind of ["load", "online"]) window.addEventListener(kind, findNetworkHost);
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
