// The card on which scores are learnt from past placements.

import { act, download, uploadPast } from "./api.js";
import { button, element, list, select } from "./dom.js";
import { field, hint, openForm } from "./forms.js";
import { verbatim } from "./nouns.js";
/** @import { Option } from "./dom.js" */

/** @type {Option[]} */
const COMBINING = [["sum", "the sum of its members'"], ["mean", "the mean of its members'"], ["any", "the chance that at least one succeeds"]];

/** @param {LearningView} learning */
export function learningCard({ columns, progress, error, model, is_yes_or_no, combine }) {
  const input = element("input", { type: "file", hidden: true, id: "past-file", onchange: () => take(input.files?.[0]) });
  /** @param {string} label */
  const stop = label => button(label, () => act("forget-model"), { id: "forget-model" });
  const ways = COMBINING.filter(([key]) => is_yes_or_no || key !== "any");
  return element("section.card", { "aria-label": "Scores from past placements", ondrop: event => take(event.dataTransfer?.files[0]) },
    element("h2", {}, "Scores from past placements"),
    model ? [
      element("p", { id: "verdict" }, element("b", {}, model.lead[0]), " ", model.lead.slice(1).join(" ")),
      list(model.notes, "quiet"),
      element("p", {}, `Files with no scores are scored by this model, ${model.name}. A family's score is `,
        select("A family's score is", ways, combine, value => act("combine", { value }), "combine")),
      combine === "any" && hint("That favours the most employable member, whatever the place does for the others.")]
      : element("p", {}, "If you have no scores, drop in a spreadsheet with a row for each person whom you placed: their traits, their locality and how they fared. A saved model will do too."),
    error && element("p.refusal", { role: "alert" }, error),
    progress ? element("div.buttons", {}, element("progress", { "aria-label": "Learning" }), element("span.quiet", {}, progress), stop("Stop"))
      : element("div.buttons", {}, input,
        button("Choose a file", () => input.click(), { id: "choose-past" }),
        columns.length > 0 && button("Choose its columns", () => askForColumns(columns), { id: "learn" }),
        model && [
          button("↓ What it is worth", () => download("model.html"), { id: "model-page" }),
          button("↓ The model", () => download("model.json"), { id: "model-file" }), stop("Remove the model")]));
}

/** @param {File | undefined} file */
async function take(file) {
  const columns = file ? await uploadPast(file) : [];
  if (columns.length) askForColumns(columns);
}

/** @param {string[]} columns */
function askForColumns(columns) {
  /** @param {string} label @param {string} usual @param {string} blank */
  const menu = (label, usual, blank) => {
    /** @type {Option[]} */
    const options = columns.map(name => [name, verbatim(name)]);
    return select(label, [["", blank], ...options], columns.find(name => name.toLowerCase() === usual) ?? "", () => {});
  };
  const menus = { outcome: menu("Outcome", "employed", ""), locality: menu("Locality", "locality", ""), family: menu("Family", "family", "each row is one") };
  menus.outcome.required = menus.locality.required = true;
  const success = element("input", { placeholder: "Employed, Self-employed", size: 26 });
  const ticks = columns.map(() => element("input", { type: "checkbox" }));
  const content = [
    field("How they fared: yes or no, or a number to raise", menus.outcome),
    field("If that is in words, those that count as yes", success),
    field("Where they were placed", menus.locality), field("Who came together", menus.family),
    hint("Every other column is a trait. Tick those that may not be used, and any that were not known before the placement."),
    element("div.choice", {}, columns.map((name, at) => element("label", {}, ticks[at], " ", verbatim(name))))];
  openForm("Learn from past placements", content, "Learn", "learn", () => ({
    roles: { ...Object.fromEntries(Object.entries(menus).map(([role, node]) => [role, node.value])), success: success.value },
    names: columns.filter((_, at) => ticks[at].checked),
  }));
}
