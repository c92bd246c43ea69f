// Answers a click on a tab or a model at once, which no callback can: the new view may take seconds.
import { isPending, page } from "./page.js";
import { all, byId, on } from "./tools.js";

/** @param {Json} given */
const leadsAway = (given) => (given.view && given.view !== page.last.view) || /^(pick|new|open-file)$/.test(given.do);

on("click", "#tabs button:not([aria-current])", (tab) => {
  for (const other of all("[data-chosen]")) other.removeAttribute("data-chosen");
  tab.toggleAttribute("data-chosen", true);
});
page.asked.push((given) => leadsAway(given) && byId("page").toggleAttribute("data-arriving", true));
page.answered.push(() => {
  if (isPending(leadsAway)) return;
  byId("page").removeAttribute("data-arriving");
  for (const tab of all("[data-chosen]")) tab.removeAttribute("data-chosen");
});
page.showing.push(({ is_new_view: isNew }, given) => isNew && given.do !== "edit" && byId("view").scrollTo(0, 0));

// On a phone the header's buttons are folded away, until one is used or the page is touched.
on("click", "body", (_, { target }) => {
  if (target.closest(".opens-menu")) return;
  byId("unfold").ariaExpanded = `${target.id === "unfold" && target.ariaExpanded !== "true"}`;
});
