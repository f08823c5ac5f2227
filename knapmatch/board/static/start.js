// The page on which files are dropped in, and their reading is settled.

import { act, upload } from "./api.js";
import { amount, button, counted, element, list, openDialog, select, tell } from "./dom.js";
import { pace } from "./year.js";

const LEVELS = { problem: "✕ Must be settled", doubt: "! Worth a look", note: "✓ Read so" };
const choose = (name, value) => act("choose", { name, value });

export function startPage({ start, year, message }) {
  const title = year ? "Place the next batch" : "Place families in localities";
  return element("div.start", {},
    element("header", {}, element("span.brand", {}, "knapmatch"), element("h1", {}, title)),
    element("main.scrolls", { id: "start" }, element("div.column", {},
      message && element("p.notice", { role: "status" }, message),
      element("div.ways", {}, dropZone(start, year), !year && !start.parts.length && example()),
      start.given && button(`Back to ${start.given}`, () => act("open", { source: "given" })),
      start.parts.length > 0 && [files(start), reading(start)],
      year && element("section.card", {}, element("h2", {}, "The year so far"), pace(year)))));
}

function dropZone(start, year) {
  const send = chosen => {
    tell("");
    for (const file of [...chosen]) {
      if (file.size > start.most_bytes) tell(`${file.name} is over the limit of ${start.most_bytes / 1e6} MB.`);
      else upload(file);
    }
  };
  const input = element("input", { type: "file", multiple: true, hidden: true, onchange: () => send(input.files) });
  const needed = year ? "The new families" : "Your families and localities";
  return element("section.card.drop", { ondrop: event => send(event.dataTransfer.files) },
    element("h2", {}, "Drop your spreadsheets here"),
    element("p", {}, `${needed}, with scores and preferences if you have them, as CSV files or a workbook. They stay on this computer.`),
    input, button("Choose files", () => input.click(), { id: "choose-files" }, start.parts.length ? "" : "primary"));
}

const example = () => element("section.card", {},
  element("h2", {}, "Or look around first"),
  element("p", {}, "A made-up cohort of 120 families and 8 towns, with scores and preferences."),
  button("Try the synthetic cohort", () => act("open", { source: "synthetic" })));

function files({ parts, roles, is_described }) {
  const uses = [["", "not used"], ...roles.map(role => [role, role.replaceAll("_", " ")])];
  const row = (part, number) => element("tr", {},
    element("th", { scope: "row" }, part.name),
    element("td", {}, is_described ? "as the TOML or JSON file says" : select(`Use of ${part.name}`, uses, part.role, role => choose(`role:${part.name}`, role), `role-${number}`)),
    element("td.number", {}, amount(part.rows)),
    element("td.preview", {}, part.preview.slice(0, 2).map(cells => element("div", {}, cells.join(" · ")))),
    element("td", {}, button("Remove", () => act("remove", { name: part.file }), { "aria-label": `Remove ${part.file}` }, "small")));
  const headings = ["File", "Used as", "Rows", "It begins", ""].map(text => element(text === "Rows" ? "th.number" : "th", {}, text));
  return element("section.card", {}, element("h2", {}, "Your files"),
    element("table", {}, element("thead", {}, element("tr", {}, headings)), element("tbody", {}, parts.map(row))));
}

function reading({ messages, choices, facts, doubts, is_ready, is_described, headers }) {
  const shown = [...messages, ...doubts.map(text => ({ level: "doubt", text, choices: [] }))];
  const item = message => element(`li.${message.level}`, {},
    element("b", {}, LEVELS[message.level]), element("div", {}, message.text, message.choices.map(control)));
  // A limit's size and capacity are shown, and taken back, together.
  const groups = Map.groupBy(Object.keys(choices), key => key.replace(/^(dimensions\..*)\.(size|capacity)$/, "$1"));
  const made = [...groups].map(([name, keys]) => {
    const label = name.replace(/^dimensions/, "limits").replace(".", ": ").replaceAll("_", " ");
    return [
      `${label} → ${keys.toSorted().reverse().map(key => [choices[key]].flat().join(", ")).join(" against ")} `,
      button("Take back", () => keys.forEach(key => choose(key, null)), { "aria-label": `Take back ${label}` }, "small")];
  });
  const problems = messages.filter(message => message.level === "problem").length;
  return element("section.card", {}, element("h2", {}, "How they were read"),
    facts.length > 0 && list(facts, "facts"),
    element("ul.messages", {}, shown.map(item)),
    made.length > 0 && [element("h3", {}, "Your choices"), list(made, "facts")],
    element("div.buttons", {},
      button("Place the families", () => act("open", { source: "uploads" }), { id: "place", disabled: !is_ready }, "primary"),
      !is_described && headers.families && button("Pair columns as a limit", () => pairColumns(headers), { id: "pair" }),
      problems > 0 && element("span.quiet", {}, `${counted(problems, "thing", "things")} to settle first.`)));
}

function ticks(legend, options, ticked = []) {
  const boxes = options.map(value => element("input", { type: "checkbox", value, checked: ticked.includes(value) }));
  const node = element("fieldset.choice", {}, element("legend", {}, legend), boxes.map(box => element("label", {}, box, box.value)));
  return [node, () => boxes.filter(box => box.checked).map(box => box.value)];
}

function pairColumns({ families, localities }) {
  const name = element("input", { required: true, pattern: "[^.]*[^.\\s][^.]*", title: "A name with no full stop", placeholder: "such as children" });
  const [sizeBoxes, size] = ticks("What a family needs", families);
  const [capacityBoxes, capacity] = ticks("What a locality has", localities ?? []);
  const content = [
    element("p.quiet", {}, "Ticked columns are added up. Once you pair any, only the limits that you have chosen count, so pair each in turn."),
    element("label.field", {}, "Name of the limit", name), sizeBoxes, localities && capacityBoxes];
  openDialog("Pair columns as a limit", content, "Add", () => {
    choose(`dimensions.${name.value.trim()}.size`, size());
    choose(`dimensions.${name.value.trim()}.capacity`, capacity());
  });
}

function control({ key, label, options, suggested, many }) {
  if (options.length === 1 && !many) {
    return element("div.choice", {}, button(`${label} ${options[0]}`, () => choose(key, options[0])));
  }
  if (!many) {
    const choices = [["", "Choose…"], ...options.map(option => [option, option])];
    const menu = select(label, choices, "", () => {}, `choice-${key}`);
    return element("div.choice", {}, `${label} `, menu, button("Apply", () => menu.value && choose(key, menu.value)));
  }
  const [node, ticked] = ticks(label, options, suggested);
  node.append(button("Apply", () => choose(key, ticked())));
  return node;
}
