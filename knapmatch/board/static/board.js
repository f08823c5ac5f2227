// The board: totals and commands above, localities on the left, and the panel on the right.

import { act, download } from "./api.js";
import { FILTERS, cards, view } from "./cards.js";
import { amount, button, counted, element, fixed, list, openDialog, select } from "./dom.js";
import { foundInYear } from "./finding.js";
import { field, hint, openEntry, openForm } from "./forms.js";
import { reworded } from "./nouns.js";
import { panel } from "./panel.js";
import { remarks } from "./remarks.js";
import { editNotice, officerButton, pace } from "./year.js";

// The shares of the score that the dial keeps. At its first stop nobody trades; at its last, anyone may.
const STOPS = [null, 1, 0.995, 0.99, 0.98, 0.97, 0.96, 0.95, 0.925, 0.9, 0];

export function boardPage(state, draw) {
  const { board, job } = state;
  return element("div.board", {},
    header(state),
    element("div.summary", {}, totals(board), board.may_trade && dial(board, job, draw)),
    remarks(state),
    element("div.work", {},
      element("main", {}, finder(board, draw), state.year && foundInYear(state, view.search), cards(board, draw)),
      panel(state, draw)));
}

function header({ board, job, year, nouns }) {
  const isSound = board.faults.length === 0;
  const fitting = { disabled: !isSound || Boolean(job?.is_running), title: isSound ? "" : "Mend the placement first" };
  return element("header", {},
    element("span.brand", {}, "knapmatch"),
    element("h1", {}, board.name),
    element("div.buttons", { role: "toolbar", "aria-label": "Commands" },
      button("↶ Undo", () => act("undo"), { id: "undo", disabled: !board.can_undo }),
      button("↷ Redo", () => act("redo"), { id: "redo", disabled: !board.can_redo }),
      button("Mend", () => act("mend"), { id: "mend", title: "Make it fit with the fewest moves" }),
      button("Place afresh", () => act("afresh"), { id: "afresh", title: "Place everyone again but the locked" }),
      button("↓ Workbook", () => download("matching.xlsx"), { id: "workbook", ...fitting }),
      button("↓ Report", () => download("report.html"), { id: "report", ...fitting }),
      board.is_by_priority && button("↓ Odds", () => download("chances.csv"), { id: "chances", title: "Each family's odds over 200 lotteries", ...fitting }),
      !year && !board.has_copies && button("Papers", papers, { id: "papers", ...fitting }),
      button("Words", () => nameSides(nouns.words), { id: "nouns", title: "Say what you call the two sides" }),
      year && officerButton(),
      year && button("Year", () => openDialog("The year so far", pace(year)), { id: "year" }),
      year && button("Confirm batch", () => confirmBatch(board.totals), { id: "confirm", ...fitting }, "primary"),
      button("Files", () => act("close"), { id: "files", title: "Open other files. This work is kept." })));
}

function confirmBatch({ families_placed: placed, families }) {
  const waiting = families > placed ? ` ${counted(families - placed, "family", "families")} will wait for the next batch.` : "";
  const text = `${counted(placed, "place", "places")} will be entered in the ledger.${waiting}`;
  openEntry("Confirm this batch?", element("p", {}, text), "Confirm", "confirm", () => ({}), { isReasonNeeded: false });
}

const papers = () => openDialog("Things to send", [
  element("p", {}, "A sheet for each locality, and a notice for each family."),
  element("div.buttons", {}, button("↓ Download them", () => download("papers.zip")), button("Reword the notice", editNotice))]);

function nameSides(words) {
  const sides = [["family", "families"], ["locality", "localities"]].map(forms =>
    forms.map(ours => element("input", { required: true, value: words[ours] ?? ours })));
  const content = [
    hint("The board, the report and the workbook will use these words."),
    field("One who is placed", sides[0][0]), field("Several of them", sides[0][1]),
    field("One place", sides[1][0]), field("Several places", sides[1][1])];
  openForm("Your words", content, "Save", "nouns", () => ({ names: sides.map(([one, many]) => `${one.value}/${many.value}`) }));
}

function totals(board) {
  const { totals, untraded, measure, against_best: { share } } = board;
  const tile = (id, value, label, more) =>
    element("div.tile", { id }, element("b", {}, value), element("span", {}, label, more && element("em", {}, ` ${more}`)));
  const signed = (change, digits) => (change < 0 ? "−" : "+") + fixed(Math.abs(change), digits);
  const [side, best] = measure === "cost" ? ["above", "the lowest"] : ["below", "the best"];
  const againstBest = share > 0 && `${share < 0.0005 ? "under 0.1" : fixed(100 * share, 1)}% ${side} ${best}`;
  return element("div.tiles", {},
    tile("placed", `${amount(totals.families_placed)} of ${amount(totals.families)}`, board.has_copies ? "places filled" : "families placed"),
    totals.people !== totals.families && tile("people", `${amount(totals.people_placed)} of ${amount(totals.people)}`, "people placed"),
    "score" in totals && tile("score", fixed(totals[measure], 2), `total ${measure}`, againstBest),
    "first_choice" in totals && tile("first", amount(totals.first_choice), board.has_copies ? "places at first choice" : "first choices", untraded && signed(totals.first_choice - untraded.first_choice, 0)),
    "with_sibling" in totals && tile("siblings", amount(totals.with_sibling), "with a sibling"),
    "reserved_seats" in totals && tile("reserved", `${amount(totals.reserved_seats_filled)} of ${amount(totals.reserved_seats)}`, "reserved seats filled"),
    totals.mean_rank != null && tile("rank", fixed(totals.mean_rank, 2), "mean rank", totals.at_unlisted > 0 && `${totals.at_unlisted} not listed`));
}

// Turns that come faster than the answers are sent as one, and the dial does not spring back meanwhile.
let turns = 0;
async function turn(share, draw) {
  view.dial = share;
  if (turns++) return;
  for (let sent = 0; sent < turns;) {
    sent = turns;
    await act("dial", { keep_score: view.dial });
  }
  turns = 0;
  draw();
}

function dial(board, job, draw) {
  const stops = !("score" in board.totals) ? [null, 0] : STOPS;
  const percent = share => `${+(100 * share).toFixed(1)}%`;
  const limit = share => (board.measure === "cost" ? `adding at most ${percent(1 - share)} to the cost as placed` : `keeping ${percent(share)} of the score as placed`);
  const trade = board.holds_room ? "Families swap within the room that they have" : "Families trade";
  const words = share =>
    share === null ? "As it stands, with no further trading" : share === 0 ? `${trade}, whatever it costs` : `${trade}, ${limit(share)}`;
  if (!job?.is_running && !turns) view.dial = board.dial;
  const caption = element("output", {}, words(view.dial));
  const input = element("input", {
    id: "dial", type: "range", min: 0, max: stops.length - 1, value: stops.indexOf(view.dial), disabled: board.faults.length > 0,
    "aria-label": "From as placed to families' wishes", "aria-valuetext": words(view.dial),
    oninput: () => (caption.textContent = reworded(words(stops[input.value]))),
    onchange: () => turn(stops[input.value], draw),
  });
  return element("div.dial", {}, element("div", {}, element("span", {}, "As placed"), input, element("span", {}, "Families' wishes")), caption);
}

function finder(board, draw) {
  const change = key => value => {
    view[key] = value;
    draw();
  };
  const filters = Object.entries(FILTERS).filter(([, filter]) => board.has_preferences || !filter.needsPreferences);
  return element("div.finder", {},
    element("input", { id: "search", type: "search", value: view.search, placeholder: "Search families and localities", "aria-label": "Search", oninput: event => change("search")(event.target.value) }),
    select("Show", filters.map(([key, filter]) => [key, filter.label]), view.filter, change("filter"), "filter"),
    element("span.caveat", {}, board.caveats.join(" ")),
    board.notes.length > 0 && button(`${counted(board.notes.length, "note", "notes")} on reading`, () => openDialog("How the files were read", list(board.notes)), { id: "notes" }, "small"));
}

export function onKey(event, { job }, draw) {
  if (document.querySelector("dialog[open]") || event.target.type === "search" && event.key !== "Escape") return;
  const key = event.key.toLowerCase();
  const family = event.target.dataset?.family ?? view.selected;
  if ((event.ctrlKey || event.metaKey) && ["z", "y"].includes(key)) act(key === "z" && !event.shiftKey ? "undo" : "redo");
  else if (event.ctrlKey || event.metaKey || event.altKey || event.target.tagName === "SELECT") return;
  else if (key === "/") document.getElementById("search").focus();
  else if (key === "l" && family !== null) act("lock", { family: +family });
  else if (key === "escape" && job) act("dismiss");
  else if (key === "escape" && view.selected !== null) {
    const chip = `family-${view.selected}`;
    view.selected = null;
    draw();
    document.getElementById(chip)?.focus();
  } else return;
  event.preventDefault();
}
