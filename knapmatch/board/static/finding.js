// Any family of the year: where it is, its history, and what can be done for it.

import { download, lookUp } from "./api.js";
import { amount, button, element, openDialog, select, sentence } from "./dom.js";
import { amountFields, field, hint, openEntry } from "./forms.js";
import { verbatim } from "./nouns.js";
/** @import { Option } from "./dom.js" */

const WAITING = "";
/** @type {{ key: string, found: FoundView } | undefined} */
let known;

/** @param {YearView} year @param {number} revision @param {string} text */
export function foundInYear(year, revision, text) {
  if (!text.trim()) return null;
  const key = JSON.stringify([revision, year.name, year.last_entry, text]);
  const results = element("div.found", { id: "found" });
  /** @param {FoundView} found */
  const fill = found => results.replaceChildren(...foundLines(year, found));
  if (known?.key === key) fill(known.found);
  else lookUp("found", text).then(found => {
    known = { key, found };
    fill(found);
  }, error => results.append(error.message));
  return results;
}

/** @param {YearView} year @param {FoundView} found */
function foundLines(year, { total, families }) {
  const shown = families.length < total ? `The first ${families.length} of ${amount(total)} in the year:` : "In the year:";
  return [
    element("p.quiet", { role: "status" }, total ? shown : "No family of the year matches."),
    element("ul", {}, families.map(family => line(year, family)))];
}

/** @param {YearView} year @param {ArrivalView} family */
function line(year, family) {
  const { name } = family;
  /** @param {string} label @param {() => void} action */
  const command = (label, action) => button(label, action, { "aria-label": `${label}: ${name}` }, "small");
  const size = year.dimensions.map((dimension, d) => family.size[d] > 0 && `${dimension}: ${amount(family.size[d])}`);
  const traits = Object.entries(family.traits).map(([title, text]) => `${title}: ${text}`);
  const showHistory = async () => openDialog(`The history of ${name}`, historyTable((await lookUp("history", name)).events));
  return element("li", {},
    element("div.buttons", {},
      element("b", {}, element("bdi", {}, verbatim(name))), element("span.where", {}, family.where),
      command("History", showHistory),
      family.is_in_year && [
        command("Transfer", () => transfer(year, family)),
        command("Amend", () => amend(year, family)),
        command("Cancel", () => cancel(family)),
        command("Notice", () => download("notice.html", name))]),
    element("div.quiet", {}, verbatim([...size, ...traits].filter(Boolean).join(" · "))));
}

/** @param {EventView[]} events */
export function historyTable(events) {
  /** @param {EventView} event */
  const row = ({ entry, when, who, what, why }) => element("tr", {},
    element("td.number", {}, entry),
    element("td", {}, new Date(when).toLocaleString([], { dateStyle: "medium", timeStyle: "short" })),
    element("td", {}, verbatim(who)), element("td", {}, sentence(what)), element("td", {}, verbatim(why)));
  return element("div.across.history", { tabIndex: 0, role: "group", "aria-label": "Entries, the latest first" }, element("table", {},
    element("thead", {}, element("tr", {}, ["Entry", "When", "Who", "What", "Why"].map(title => element("th", {}, title)))),
    element("tbody", {}, events.map(row))));
}

/** @param {YearView} year @param {ArrivalView} family */
function transfer({ localities }, { name, locality }) {
  /** @type {Option[]} */
  const options = localities.filter(each => each.name !== locality && !each.is_closed).map(each => [each.name, each.name]);
  if (locality !== null) options.push([WAITING, "back to waiting"]);
  const target = select("To", options, options[0]?.[0], () => {}, "transfer-to");
  const companions = element("textarea", { rows: 2, cols: 32 });
  const content = [field("To", target), field("With any who must stay together with it, one on a line", companions)];
  const names = () => [name, ...companions.value.split("\n").map(each => each.trim()).filter(Boolean)];
  openEntry(`Transfer ${name}`, content, "Transfer", "transfer", () => ({ names: names(), name: target.value || null }));
}

/** @param {YearView} year @param {ArrivalView} family */
function amend({ dimensions }, { name, editable }) {
  const amounts = amountFields(dimensions, editable);
  const content = [hint("Give its size as it is now. It keeps its place."), amounts.fields];
  openEntry(`Amend ${name}`, content, "Amend", "amend", () => ({ name, amounts: amounts.read() }));
}

/** @param {ArrivalView} family */
function cancel({ name }) {
  const content = hint("It leaves the year, and any room that it had is free again.");
  openEntry(`Cancel ${name}?`, content, "Take out of the year", "cancel", () => ({ names: [name] }));
}
