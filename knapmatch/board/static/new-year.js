// The dialog that starts a year: the first, or the one after the year that is open.

import { uploadQuotas } from "./api.js";
import { element } from "./dom.js";
import { field, hint, openEntry, openForm, wholeNumber } from "./forms.js";
import { verbatim } from "./nouns.js";

/** @param {YearView | null} last */
export function newYear(last = null) {
  const name = element("input", { required: true, placeholder: "2027" });
  const began = element("input", { type: "date" });
  const expected = element("input", { type: "number", min: 0 });
  const choices = element("div", { role: "status" });
  /** @type {ReturnType<typeof column>[]} */
  let columns = [];
  const file = element("input", { type: "file", required: !last });
  file.onchange = async () => {
    const { error, found } = file.files?.length ? await uploadQuotas(file.files[0]) : { error: "", found: [] };
    columns = found.map(column);
    file.setCustomValidity(error ?? "");
    choices.replaceChildren(...(error ? [element("p.refusal", {}, error)] : limitChoices(columns)));
  };
  const content = [
    field("Name of the year", name),
    hint(`The quotas are a spreadsheet with a row for each locality.${last ? " Without one, this year's are kept." : ""}`),
    field("Quotas", file), choices,
    field("Families expected, if you know", expected),
    field("First day, if not today", began)];
  const details = () => ({
    name: name.value,
    limits: Object.fromEntries(columns.filter(each => each.tick.checked).map(each => [each.title, each.called.value])),
    expected: wholeNumber(expected),
    began: began.value || null,
  });
  if (!last) return openForm("Start a year", content, "Start", "start-year", details);
  const carrying = hint(`Those who wait in ${last.name} will wait in the new year instead.`);
  openEntry("Start next year", [carrying, content], "Start", "next-year", details, { isReasonNeeded: false });
}

/** @param {[string, boolean]} found */
const column = ([title, isLimit]) => ({
  title,
  tick: element("input", { type: "checkbox", checked: isLimit }),
  called: element("input", { value: title, "aria-label": `Name of the limit in ${title}` }),
});

/** @param {ReturnType<typeof column>[]} columns */
function limitChoices(columns) {
  if (!columns.length) return [];
  const lines = columns.map(({ title, tick, called }) => element("div.field", {}, element("label", {}, tick, " ", verbatim(title)), called));
  return [hint("Tick the columns that are limits. Name each as your batches name that part of a family's size."), ...lines];
}
