// The board: totals and commands above, localities on the left, and the panel on the right.

import { act, download } from "./api.js";
import { FILTERS, cards, view } from "./cards.js";
import { amount, button, counted, element, fixed, isSearchBox, list, openDialog, select } from "./dom.js";
import { foundInYear } from "./finding.js";
import { field, hint, openEntry, openForm } from "./forms.js";
import { reworded } from "./nouns.js";
import { panel } from "./panel.js";
import { remarks } from "./remarks.js";
import { editNotice, officerButton, pace } from "./year.js";

// The shares of the score that the dial keeps. At its first stop nobody trades; at its last, anyone may.
const STOPS = [null, 1, 0.995, 0.99, 0.98, 0.97, 0.96, 0.95, 0.925, 0.9, 0];

/** @param {BoardState} state @param {() => void} draw */
export function boardPage(state, draw) {
  const { board, job } = state;
  return element("div.board", {},
    header(state),
    element("div.summary", {}, totals(board), board.may_trade && dial(board, job, draw)),
    remarks(state),
    element("div.work", {},
      element("main", {}, finder(board, draw), state.year && foundInYear(state.year, state.revision, view.search), cards(board, draw)),
      panel(state, draw)));
}

/** @param {BoardState} state */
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
      board.is_by_priority && button("↓ Odds", () => download("chances.csv"), { id: "chances", ...fitting, title: fitting.title || "Each family's odds over 200 lotteries" }),
      !year && !board.has_copies && button("Papers", papers, { id: "papers", ...fitting }),
      button("Words", () => nameSides(nouns.words), { id: "nouns", title: "Say what you call the two sides" }),
      year && officerButton(),
      year && button("Year", () => openDialog("The year so far", pace(year)), { id: "year" }),
      year && button("Confirm batch", () => confirmBatch(board.totals), { id: "confirm", ...fitting }, "primary"),
      button("Files", () => act("close"), { id: "files", title: "Open other files. This work is kept." })));
}

/** @param {Figures} totals */
function confirmBatch({ families_placed: placed = 0, families = 0 }) {
  const waiting = families > placed ? ` ${counted(families - placed, "family", "families")} will wait for the next batch.` : "";
  const text = `${counted(placed, "place", "places")} will be entered in the ledger.${waiting}`;
  openEntry("Confirm this batch?", element("p", {}, text), "Confirm", "confirm", () => ({}), { isReasonNeeded: false });
}

const papers = () => openDialog("Things to send", [
  element("p", {}, "A sheet for each locality, and a notice for each family."),
  element("div.buttons", {}, button("↓ Download them", () => download("papers.zip")), button("Reword the notice", editNotice))]);

/** @param {NounsView["words"]} words */
function nameSides(words) {
  const sides = [["family", "families"], ["locality", "localities"]].map(forms =>
    forms.map(ours => element("input", { required: true, value: words[ours] ?? ours })));
  const content = [
    hint("The board, the report and the workbook will use these words."),
    field("One who is placed", sides[0][0]), field("Several of them", sides[0][1]),
    field("One place", sides[1][0]), field("Several places", sides[1][1])];
  openForm("Your words", content, "Save", "nouns", () => ({ names: sides.map(([one, many]) => `${one.value}/${many.value}`) }));
}

/** @param {BoardView} board */
function totals(board) {
  const { totals, untraded, measure } = board;
  const { families = 0, families_placed = 0, people = 0, people_placed = 0, reserved_seats_filled = 0, at_unlisted = 0 } = totals;
  const share = board.against_best.share ?? 0;
  /** @param {string} id @param {string} value @param {string} label @param {string | false | null} [more] */
  const tile = (id, value, label, more) =>
    element("div.tile", { id }, element("b", {}, value), element("span", {}, label, more && element("em", {}, ` ${more}`)));
  /** @param {number} change @param {number} digits */
  const signed = (change, digits) => (change < 0 ? "−" : "+") + fixed(Math.abs(change), digits);
  const [side, best] = measure === "cost" ? ["above", "the lowest"] : ["below", "the best"];
  const againstBest = share > 0 && `${share < 0.0005 ? "under 0.1" : fixed(100 * share, 1)}% ${side} ${best}`;
  return element("div.tiles", {},
    tile("placed", `${amount(families_placed)} of ${amount(families)}`, board.has_copies ? "places filled" : "families placed"),
    people !== families && tile("people", `${amount(people_placed)} of ${amount(people)}`, "people placed"),
    totals[measure] !== undefined && tile("score", fixed(totals[measure], 2), `total ${measure}`, againstBest),
    totals.first_choice !== undefined && tile("first", amount(totals.first_choice), board.has_copies ? "places at first choice" : "first choices", untraded?.first_choice !== undefined && signed(totals.first_choice - untraded.first_choice, 0)),
    totals.with_sibling !== undefined && tile("siblings", amount(totals.with_sibling), "with a sibling"),
    totals.reserved_seats !== undefined && tile("reserved", `${amount(reserved_seats_filled)} of ${amount(totals.reserved_seats)}`, "reserved seats filled"),
    totals.mean_rank != null && tile("rank", fixed(totals.mean_rank, 2), "mean rank", at_unlisted > 0 && `${at_unlisted} not listed`));
}

// Turns that come faster than the answers are sent as one, and the dial does not spring back meanwhile.
let turns = 0;
/** @param {number | null} share @param {() => void} draw */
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

/** @param {BoardView} board @param {BoardState["job"]} job @param {() => void} draw */
function dial(board, job, draw) {
  const stops = board.totals.score === undefined ? [null, 0] : STOPS;
  /** @param {number} share */
  const percent = share => `${+(100 * share).toFixed(1)}%`;
  /** @param {number} share */
  const limit = share => (board.measure === "cost" ? `adding at most ${percent(1 - share)} to the cost as placed` : `keeping ${percent(share)} of the score as placed`);
  const trade = board.holds_room ? "Families swap within the room that they have" : "Families trade";
  /** @param {number | null} share */
  const words = share =>
    share === null ? "As it stands, with no further trading" : share === 0 ? `${trade}, whatever it costs` : `${trade}, ${limit(share)}`;
  if (!job?.is_running && !turns) view.dial = board.dial;
  const caption = element("output", {}, words(view.dial));
  const input = element("input", {
    id: "dial", type: "range", min: 0, max: stops.length - 1, value: stops.indexOf(view.dial), disabled: board.faults.length > 0,
    "aria-label": "From as placed to families' wishes", "aria-valuetext": words(view.dial),
    oninput: () => (caption.textContent = reworded(words(stops[input.valueAsNumber]))),
    onchange: () => turn(stops[input.valueAsNumber], draw),
  });
  return element("div.dial", {}, element("div", {}, element("span", {}, "As placed"), input, element("span", {}, "Families' wishes")), caption);
}

/** @param {BoardView} board @param {() => void} draw */
function finder(board, draw) {
  /** @type {(key: "search" | "filter") => (value: string) => void} */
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

/** @param {KeyboardEvent} event @param {BoardState} state @param {() => void} draw */
export function onKey(event, { job }, draw) {
  const target = /** @type {HTMLElement} */ (event.target);
  if (document.querySelector("dialog[open]") || isSearchBox(target) && event.key !== "Escape") return;
  const key = event.key.toLowerCase();
  const family = target.dataset?.family ?? view.selected;
  if ((event.ctrlKey || event.metaKey) && ["z", "y"].includes(key)) act(key === "z" && !event.shiftKey ? "undo" : "redo");
  else if (event.ctrlKey || event.metaKey || event.altKey || target.tagName === "SELECT") return;
  else if (key === "/") document.getElementById("search")?.focus();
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
