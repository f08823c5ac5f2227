// The years and the cohorts that the board has.

import { act } from "./api.js";
import { button, counted, element } from "./dom.js";
import { hint, openForm } from "./forms.js";
import { newYear } from "./new-year.js";
import { verbatim } from "./nouns.js";

/** @param {StartView} start */
export function shelf({ years, cohorts }) {
  return element("div.ways", {},
    element("section.card.shelf", { "aria-label": "Years" },
      element("div.title", {}, element("h2", {}, "Years"), button("Start a year", () => newYear(), { id: "start-year" })),
      years.length ? element("ul", {}, years.map(yearLine)) : element("p", {}, "A year places batch after batch against yearly quotas, and keeps the record.")),
    cohorts.length > 0 && element("section.card.shelf", { "aria-label": "Cohorts" },
      element("h2", {}, "Cohorts"), element("ul", {}, cohorts.map(cohortLine))));
}

/** @param {ShelvedYearView} year */
const yearLine = ({ name, path }) => element("li.buttons", {},
  button(verbatim(name), () => act("year", { name: path })), element("span.quiet.path", {}, verbatim(path)));

/** @param {ShelvedCohortView} cohort */
function cohortLine({ key, name, when, families }) {
  const remove = () => openForm(`Remove ${name}?`, hint("The board's copy of it is deleted, with your work on it."), "Remove", "remove-cohort", () => ({ source: key }));
  return element("li.buttons", {},
    button(verbatim(name), () => act("open", { source: key })),
    element("span.quiet", {}, `${counted(families, "family", "families")}, ${when}`),
    button("Remove", remove, { "aria-label": `Remove ${name} of ${when}` }, "small"));
}
