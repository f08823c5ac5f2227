// The first page: the years and cohorts, or else the open year; and the files that are dropped in.

import { act, download, upload } from "./api.js";
import { button, counted, element, list, tell } from "./dom.js";
import { change, fileCard } from "./files.js";
import { learningCard } from "./learning.js";
import { shelf } from "./shelf.js";
import { officerButton, yearCards } from "./year.js";

const LEVELS = { problem: "✕ Must be settled", doubt: "! Worth a look", note: "✓ Read so" };

/** @param {StartState} state @param {() => void} draw */
export function startPage(state, draw) {
  const { start, year, message } = state;
  return element("div.start", {},
    element("header", {}, element("span.brand", {}, "knapmatch"), element("h1", {}, year ? year.name : "Place families in localities"),
      year && element("div.buttons", {}, officerButton(), button("All years", () => act("year"), { id: "all-years" }))),
    element("main.scrolls", { id: "start" }, element(`div.column.${start.parts.length ? "with-files" : ""}`, {},
      message && element("p.notice", { id: "message", role: "status" }, message),
      element("div.ways", {}, dropZone(start, year), !year && !start.parts.length && example()),
      start.given && button(`Back to ${start.given}`, () => act("open", { source: "given" })),
      start.parts.length > 0 && element("div.reading", {},
        element("div.column", {}, start.parts.map((part, number) => fileCard(part, number, start))), summary(start)),
      year ? yearCards(year, state.revision, draw) : shelf(start),
      learningCard(state.learning))));
}

/** @param {StartView} start @param {YearView | null} year */
function dropZone(start, year) {
  /** @param {FileList | null | undefined} chosen */
  const send = chosen => {
    tell("");
    for (const file of [...(chosen ?? [])]) {
      if (file.size > start.most_bytes) tell(`${file.name} is over the limit of ${start.most_bytes / 1e6} MB.`);
      else upload(file);
    }
  };
  const input = element("input", { id: "files-input", type: "file", multiple: true, hidden: true, onchange: () => send(input.files) });
  const needed = year ? "The new families" : "Your families and localities";
  return element("section.card.drop", { ondrop: event => send(event.dataTransfer?.files) },
    element("h2", {}, year ? "Drop the next batch here" : "Drop your spreadsheets here"),
    element("p", {}, `${needed}, with scores and preferences if you have them, as CSV files or a workbook; and a reading that you saved, if you have one. They stay on this computer.`),
    input, button("Choose files", () => input.click(), { id: "choose-files" }, start.parts.length ? "" : "primary"));
}

const example = () => element("section.card", {},
  element("h2", {}, "Or look around first"),
  element("p", {}, "A made-up cohort of 120 families and 8 towns, with scores and preferences."),
  button("Try the synthetic cohort", () => act("open", { source: "synthetic" })));

/** @param {StartView} start */
function summary({ questions, messages, facts, example, is_ready, is_described, can_take_back }) {
  /** @param {MessageView} message */
  const item = ({ level, text }) => element(`li.${level}`, {}, element("b", {}, LEVELS[level]), element("div", {}, text));
  /** @param {QuestionView} question */
  const question = ({ text, answers }) => element("li.problem", {}, element("b", {}, LEVELS.problem), element("div", {}, text),
    element("div.answers", {}, answers.map(([label, changes]) => button(label[0].toUpperCase() + label.slice(1), () => change(changes)))));
  const [notes, others] = [true, false].map(isNote => messages.filter(message => (message.level === "note") === isNote));
  const open = questions.length + others.filter(message => message.level === "problem").length;
  return element("section.card.summary-of-files", { "aria-label": "How they are read" }, element("h2", {}, "How they are read"),
    example && element("p.notice", { id: "example", role: "status" }, example),
    element("ul.messages", {}, questions.map(question), others.map(item)),
    facts.length > 0 && list(facts, "facts"),
    element("div.buttons", {},
      button("Place the families", () => act("open", { source: "uploads" }), { id: "place", disabled: !is_ready }, "primary"),
      open > 0 && element("span.quiet", {}, `${counted(open, "thing", "things")} to settle first.`)),
    !is_described && element("div.choice", {},
      button("Download the reading", () => download("reading.toml"), { id: "save-reading" }, "small"),
      button("Undo last choice", () => act("take-back"), { id: "take-back", disabled: !can_take_back }, "small"),
      button("Forget my choices", () => act("forget"), { id: "forget", disabled: !can_take_back }, "small")),
    element("ul.messages", {}, notes.map(item)));
}
