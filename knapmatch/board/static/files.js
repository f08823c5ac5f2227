// One dropped file: what it is used as, its first rows, and the role of each column.

import { act } from "./api.js";
import { button, element, select } from "./dom.js";
import { openForm } from "./forms.js";
import { verbatim } from "./nouns.js";
/** @import { Option } from "./dom.js" */

/** @param {object} changes */
export const change = changes => act("change", { changes });

/** @type {Option[]} */
const SEPARATORS = [[",", "commas"], [";", "semicolons"], ["tab", "tabs"], ["|", "bars"], ["space", "spaces"]];
/** @type {Record<string, string>} */
const SCRIPTS = {
  cp1252: "Western", cp1250: "Central European", cp1251: "Cyrillic", cp1253: "Greek", cp1254: "Turkish", cp1255: "Hebrew",
  cp1256: "Arabic", cp1257: "Baltic", cp1258: "Vietnamese", cp874: "Thai", cp932: "Japanese", cp936: "Simplified Chinese",
  cp949: "Korean", cp950: "Traditional Chinese",
};

/** @param {PartView} part @param {number} number @param {StartView} start */
export function fileCard(part, number, start) {
  const options = !start.is_described && part.options;
  return element("section.card.file", { "aria-label": part.name },
    element("div.title", {},
      element("h2", {}, verbatim(part.name)),
      element("span.quiet", {}, part.extent),
      start.is_described ? element("span.quiet", {}, "read as the TOML or JSON file says") : use(part, number, start),
      button("Remove", () => act("remove", { name: part.file }), { "aria-label": `Remove ${part.file}` }, "small")),
    options && part.layouts?.map(layout),
    part.columns.length > 0 && preview(part, number, Boolean(options)),
    options && more(part, options, number, start));
}

/** @param {PartView} part @param {number} number @param {StartView} start */
function use(part, number, { uses }) {
  const value = part.tables.join(" ");
  /** @type {Option[]} */
  const options = [...new Set(["", ...uses, value])].map(key => [key, key.replaceAll(" ", " and ").replaceAll("_", " ") || "not used"]);
  /** @param {string} tables */
  const choose = tables => act("use", { name: part.file, sheet: part.sheet, tables: tables.split(" ").filter(Boolean) });
  return select(`Use of ${part.name}`, options, value, choose, `use-${number}`);
}

/** @param {LayoutView} layout */
function layout({ table, value, options }) {
  const label = `The ${table} are`;
  return element("div.choice", {}, label, select(label, options, value, chosen => change({ [`${table}.layout`]: chosen }), `layout-${table}`));
}

/** @param {PartView} part @param {number} number @param {boolean} isChosen */
function preview({ name, tables, columns, roles = [], rows }, number, isChosen) {
  const isRoster = ["families", "localities"].includes(tables[0]);
  /** @param {ColumnView} column @param {number} index */
  const role = (column, index) => {
    /** @param {string} value */
    const choose = value => act("role", { tables, name: column.name, value });
    /** @type {Option[]} */
    const options = [["", isRoster ? "Carried along" : "Not used"], ...roles];
    return element(`td.${column.role && "used"}`, {}, select(`Role of ${column.name}`, options, column.role, choose, `role-${number}-${index}`));
  };
  /** @param {RowView} row */
  const tick = row => element("input", {
    type: "checkbox", checked: !row.is_skipped, id: `row-${number}-${row.number}`, "aria-label": `Read row ${row.number}`,
    onchange: () => act("row", { tables, labels: row.labels, is_skipped: !row.is_skipped }),
  });
  /** @param {RowView} row */
  const line = row => element(`tr.${row.is_skipped ? "skipped" : ""}`, {},
    element("th", { scope: "row" }, isChosen && tick(row), row.number), row.cells.map(cell => element("td", {}, verbatim(cell))));
  return element("div.cells.scrolls", { id: `cells-${number}`, tabIndex: 0, role: "group", "aria-label": `First rows of ${name}` },
    element("table", {},
      element("thead", {},
        isChosen && element("tr.roles", {}, element("td"), columns.map(role)),
        element("tr", {}, element("th", {}, "Row"), columns.map(column => element("th", {}, verbatim(column.header || column.name))))),
      element("tbody", {}, rows.map(line))));
}

/** @type {Set<string>} */
const opened = new Set(); // the files whose further options are unfolded

/** @param {PartView} part @param {OptionsView} options @param {number} number @param {StartView} start */
function more({ name, tables, is_text, means = [] }, options, number, { code_pages }) {
  /** @type {(option: keyof OptionsView) => (value: string | number | boolean) => void} */
  const set = option => value => change({ [`${tables[0]}.${option}`]: value });
  /** @param {string} label @param {HTMLElement} control */
  const field = (label, control) => element("label", {}, `${label} `, control);
  const header = element("input", { type: "number", min: 0, value: options.header, id: `header-${number}`, onchange: () => set("header")(Number(header.value)) });
  const turned = element("input", { type: "checkbox", checked: options.transposed, id: `turned-${number}`, onchange: () => set("transposed")(turned.checked) });
  /** @type {Option[]} */
  const encodings = code_pages.map(page => [page, `${SCRIPTS[page]} (${page})`]);
  /** @param {{ target: HTMLDetailsElement }} event */
  const ontoggle = event => (event.target.open ? opened.add(name) : opened.delete(name));
  return element("details", { open: opened.has(name), ontoggle }, element("summary", { id: `more-${number}` }, "Header, separator, and what cells mean"),
    element("div.choice", {},
      field("Header row (0 for none)", header),
      field("Rows and columns are swapped", turned),
      is_text && field("Separated by", select("Separated by", SEPARATORS, options.separator, set("separator"), `separator-${number}`)),
      is_text && options.encoding && field("Alphabet", select("Alphabet", encodings, options.encoding, set("encoding"), `encoding-${number}`))),
    element("div.choice", {},
      means.map(([table, cell, meant]) => button(`${cell} means ${meant}`, () => explain(table, cell, meant), {}, "small")),
      button("Say what a cell means", () => explain(tables[tables.length - 1], "", ""), {}, "small")));
}

/** @param {string} table @param {string} cell @param {string} meant */
function explain(table, cell, meant) {
  const [text, meaning] = [cell, meant].map(value => element("input", { required: true, value }));
  const content = [
    element("p.quiet", {}, "It may mean a number, a name, yes, no, unlimited, or blank for nothing at all."),
    element("label.field", {}, "A cell that says", text), element("label.field", {}, "means", meaning)];
  openForm("What a cell means", content, "Set", "change", () => ({ changes: { [`${table}.means.${text.value.trim()}`]: meaning.value.trim() } }));
}
