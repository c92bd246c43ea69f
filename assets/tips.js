// Shows an element's data-tip on hover, focus or tap.
(() => {
  function show(event) {
    const tip = document.getElementById("tip");
    const source = event.target.closest?.("[data-tip]");
    if (!tip) return;
    tip.hidden = !source;
    if (!source) return;
    tip.textContent = source.dataset.tip;
    const anchor = source.getBoundingClientRect();
    const margin = 8;
    tip.style.left = "0";
    const left = anchor.left + (anchor.width - tip.offsetWidth) / 2;
    const above = anchor.top - tip.offsetHeight - margin;
    tip.style.left = `${Math.max(margin, Math.min(left, innerWidth - tip.offsetWidth - margin))}px`;
    tip.style.top = `${above > 0 ? above : anchor.bottom + margin}px`;
  }

  document.addEventListener("pointerover", show);
  document.addEventListener("focusin", show);
  document.addEventListener("keydown", (event) => event.key === "Escape" && show({ target: {} }));
})();
