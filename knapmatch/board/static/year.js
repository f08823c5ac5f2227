// How the year stands, and all that can be done to it as a whole.

import { act, download, lookUp, officer } from "./api.js";
import { view } from "./cards.js";
import { bar, button, element, openDialog } from "./dom.js";
import { foundInYear, historyTable } from "./finding.js";
import { amountFields, editQuota, field, hint, openEntry, openForm, wholeNumber } from "./forms.js";
import { newYear } from "./new-year.js";
import { verbatim } from "./nouns.js";

/** @param {YearView} year @param {number} revision @param {() => void} draw */
export function yearCards(year, revision, draw) {
  /** @param {{ target: HTMLInputElement }} event */
  const oninput = event => {
    view.search = event.target.value;
    draw();
  };
  const label = "Find a family of the year";
  return [
    element("section.card", { "aria-label": label },
      element("input.long", { id: "search", type: "search", value: view.search, placeholder: label, "aria-label": label, oninput }),
      foundInYear(year, revision, view.search)),
    element("div.ways", {}, sending(year), record(year)),
    element("section.card", { "aria-label": "The year so far" },
      element("div.title", {}, element("h2", {}, "The year so far"),
        year.waiting > 0 && button("Place the waiting", () => act("open", { source: "waiting" }), { id: "place-waiting" })),
      pace(year),
      element("div.buttons", {},
        button("Open a locality", () => addLocality(year), { id: "add-locality" }),
        button("Families expected", () => editExpected(year), { id: "expected" })))];
}

// Each locality's use of its quota, against the time gone.
/** @param {YearView} year */
export function pace(year) {
  const { sentences, rows: [headings, ...rows], time_gone, shares, localities } = year;
  /** @param {number} column */
  const kind = column => (column && column < headings.length - 1 ? ".number" : "");
  /** @param {string[]} cells @param {number} number */
  const line = (cells, number) => element("tr", {},
    cells.map((text, column) => element(`td${kind(column)}`, {}, text)),
    element("td.wide", {}, shares[number] !== null && bar(shares[number], time_gone)),
    element("td.number", {}, quotaButtons(year, localities[number], number)));
  return element("div", {},
    element("p", {}, sentences.join(" ")),
    element("div.across", { tabIndex: 0, role: "group", "aria-label": "Use of the quotas" }, element("table", {},
      element("thead", {}, element("tr", {},
        headings.map((text, column) => element(`th${kind(column)}`, {}, text)),
        element("th", {}, "use, with a line at the time gone"), element("th.number", {}, "quota"))),
      element("tbody", {}, rows.map(line)))));
}

/** @param {YearView} year @param {QuotaView} quota @param {number} number */
function quotaButtons(year, { name, editable, is_closed }, number) {
  const close = () => openEntry(`Close ${name}?`, hint("It takes nobody more. Those who are there stay, until you transfer them."),
    "Close it", "quota", () => ({ name, amounts: editable.map(() => "0") }));
  return [
    button("Edit", () => editQuota(year.dimensions, name, editable), { id: `quota-${number}`, "aria-label": `Edit the quota of ${name}` }, "small"),
    !is_closed && [" ", button("Close", close, { "aria-label": `Close ${name}` }, "small")]];
}

/** @param {YearView} year */
function addLocality({ dimensions }) {
  const name = element("input", { required: true });
  const amounts = amountFields(dimensions, []);
  const content = [field("Name", name), hint("Give its quota for the whole year. A blank is no limit."), amounts.fields];
  openEntry("Open a locality", content, "Open it", "add-locality", () => ({ name: name.value, amounts: amounts.read() }));
}

/** @param {YearView} year */
function editExpected({ expected }) {
  const input = element("input", { type: "number", min: 0, required: true, value: expected ?? "" });
  const content = [hint("Room is held for those who are still to come."), field("In the whole year", input)];
  openEntry("Families expected", content, "Save", "expected", () => ({ expected: wholeNumber(input) }));
}

/** @param {YearView} year */
const sending = ({ has_families }) => element("section.card", { "aria-label": "Things to send" },
  element("h2", {}, "Things to send"),
  element("p", {}, "A sheet for each locality, a notice for each family, and the year to date."),
  element("div.buttons", {},
    button("↓ For the latest placed", () => download("latest-papers.zip"), { id: "latest-papers", disabled: !has_families }),
    button("↓ For everyone", () => download("papers.zip"), { id: "papers", disabled: !has_families }),
    button("Reword the notice", editNotice, { id: "template" })));

export async function editNotice() {
  const { text } = await lookUp("template");
  const area = element("textarea", { value: text, rows: 16, cols: 90, "aria-label": "The text of the notice" });
  openForm("The notice", [hint("Delete all of it to have the usual text again."), area], "Save", "template", () => ({ value: area.value }));
}

/** @param {YearView} year */
function record(year) {
  const undo = () => openEntry("Undo the latest change?", element("p", {}, `This reverses ${year.last_change}. The history keeps both.`),
    "Undo it", "undo-entry", () => ({ entry: year.last_entry }));
  const showHistory = async () => openDialog("The history of the year", historyTable((await lookUp("history")).events));
  return element("section.card", { "aria-label": "The record" },
    element("h2", {}, "The record"),
    element("p", {}, year.last_change ? `The latest change is ${year.last_change}.` : "Nothing has changed since the start."),
    element("div.buttons", {},
      button("↶ Undo it", undo, { id: "undo-entry", disabled: !year.last_change }),
      button("History", showHistory, { id: "history" }),
      button("↓ Tables", () => download("tables.zip"), { id: "export" }),
      button("↓ Backup", () => download("backup.db"), { id: "backup" }),
      button("Start next year", () => newYear(year), { id: "next-year" })));
}

export function officerButton() {
  const edit = () => {
    const name = element("input", { value: officer() });
    openForm("Who is working?", [hint("Each entry that you make in this tab carries this name."), field("Your name", name)], "Save", "officer", () => {
      sessionStorage.setItem("officer", name.value.trim());
      return { name: name.value };
    });
  };
  return button(["Working as ", verbatim(officer())], edit, { id: "officer" });
}
