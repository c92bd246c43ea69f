// Sends a chosen file to the server, which knows its encodings. Also opens lesson files.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const LARGEST_FILE = 1_000_000;

  ecoepi.upload = async (request, input) => {
    const [file] = input.files;
    input.value = "";
    if (file.size > LARGEST_FILE) return { problem: `${file.name} is too large.` };
    const bytes = new Uint8Array(await file.arrayBuffer());
    return ecoepi.ask(request, { name: file.name, data: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")) });
  };

  document.addEventListener("click", ({ target }) => target.id === "lesson-open" && document.getElementById("lesson-file").click());
  document.addEventListener("change", async ({ target }) => {
    if (target.id !== "lesson-file") return;
    const { change, problem } = await ecoepi.upload("lesson", target);
    if (problem) ecoepi.notify(problem);
    else ecoepi.scene.change(change);
  });
})();
