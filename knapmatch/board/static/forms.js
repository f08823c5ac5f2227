// Dialogs that change something. One that is refused stays open and says why, so nothing need be typed again.

import { attempt, officer } from "./api.js";
import { element, openDialog } from "./dom.js";
import { verbatim } from "./nouns.js";
/** @import { Content } from "./dom.js" */

/** @param {Content} label @param {HTMLElement} control */
export const field = (label, control) => element("label.field", {}, label, control);
/** @param {string} text */
export const hint = text => element("p.quiet", {}, text);
/** @param {HTMLInputElement} input */
export const wholeNumber = input => (input.value === "" ? null : Number(input.value));

// `details` gives what is sent with the action, when the button is pressed.
/** @param {string} title @param {Content} content @param {string} label @param {string} action @param {() => object} details */
export function openForm(title, content, label, action, details) {
  const refusal = element("p.refusal", { role: "alert" });
  openDialog(title, [content, refusal], label, async () => {
    refusal.replaceChildren();
    const error = await attempt(action, details());
    if (error) refusal.replaceChildren(element("span", {}, error));
    return !error;
  });
}

// The same, for a change that is entered in the ledger with its reason.
/** @param {string} title @param {Content} content @param {string} label @param {string} action @param {() => object} details */
export function openEntry(title, content, label, action, details, { isReasonNeeded = true } = {}) {
  const why = element("input", { id: "why", required: isReasonNeeded, pattern: ".*\\S.*", size: 32, autocomplete: "off" });
  const signed = element("p.quiet", { id: "signed" }, "It is entered under the name ", verbatim(officer()), ".");
  openForm(title, [content, field(isReasonNeeded ? "Why" : "Why (if you wish)", why), signed], label, action, () => ({ ...details(), why: why.value }));
}

// A field for each dimension, and a way to read them all.
/** @param {string[]} dimensions @param {string[]} values */
export function amountFields(dimensions, values) {
  const inputs = dimensions.map((_, d) => element("input", { value: values[d] ?? "", inputMode: "decimal", size: 8 }));
  return {
    fields: inputs.map((input, d) => field(verbatim(dimensions[d]), input)),
    read: () => inputs.map(input => input.value.trim() || null),
  };
}

/** @param {string[]} dimensions @param {string} name @param {string[]} values */
export function editQuota(dimensions, name, values) {
  const amounts = amountFields(dimensions, values);
  const content = [hint("This is its quota for the whole year, and is entered in the ledger. A blank is no limit."), amounts.fields];
  openEntry(`Quota of ${name}`, content, "Save", "quota", () => ({ name, amounts: amounts.read() }));
}
