// The side panel: work in progress, a proposal to accept, or one family and its alternatives.

import { act, alternativesOf } from "./api.js";
import { UNPLACED, isMovable, move, rankWords, view } from "./cards.js";
import { amount, button, element, fixed, list, sentence } from "./dom.js";
import { verbatim } from "./nouns.js";

const VERDICTS = { fits: "✓ Has room", full: "◐ No room", condition: "! Breaks a condition", barred: "✕ Cannot go" };
const CHANGES_SHOWN = 300;
/** @type {AlternativesView & { key: string }} */
let known = { key: "", alternatives: [], traits: [] };

/** @param {string} text */
const heading = text => element("h2", { id: "panel-title", tabIndex: -1 }, text);

/** @param {BoardState} state @param {() => void} draw */
export function panel({ board, job, revision }, draw) {
  const family = board.families.find(each => each.id === view.selected);
  const content = job ? jobPanel(board, job) : family ? familyPanel(board, family, revision, draw) : help(board);
  return element("aside.scrolls", { id: `panel-${job ? "job" : view.selected}`, "aria-label": "Details", tabIndex: job || family ? -1 : 0 }, content);
}

/** @param {BoardView} board */
function help(board) {
  const keys = [["Tab, arrows", "reach a family"], ["Enter", "see its alternatives"], ["L", "lock or unlock it"], ["Esc", "go back"], ["/", "search"], ["Ctrl+Z, Ctrl+Y", "undo, redo"]];
  return [
    heading("Pick a family"),
    element("p", {}, "You will see where else it could go, and what that would cost others. Or drag it to another locality."),
    element("p", {}, "A family that you move is locked. If a locality is then too full, Mend makes room with the fewest other moves, and shows them first."),
    board.has_preferences && element("p", {}, "The mark beside a family is the rank that it gave its locality.", board.may_trade && " The dial lets families trade up."),
    board.has_copies && element("p", {}, "A family stands here once for each place that it takes: #1, #2 and so on."),
    element("h3", {}, "Keys"),
    element("dl", {}, keys.map(([key, meaning]) => [element("dt", {}, element("kbd", {}, key)), element("dd", {}, meaning)]))];
}

/** @param {BoardView} board @param {ProgressView | ProposalView} job */
function jobPanel(board, job) {
  /** @param {string} label */
  const dismiss = label => button(label, () => act("dismiss"), { id: "dismiss" });
  if (job.is_running && "progress" in job) {
    return [heading(`${job.title}…`), element("progress"), element("p.quiet", { id: "progress" }, job.progress), dismiss("Cancel")];
  }
  if (!("totals" in job)) return [heading(job.title), element("p.notice", { role: "alert" }, job.error ?? "It was cancelled."), dismiss("Close")];
  /** @type {[label: string, key: Exclude<keyof Figures, "ranks" | "quotas">, digits: number][]} */
  const figures = [[board.has_copies ? "Places filled" : "Families placed", "families_placed", 0], ["People placed", "people_placed", 0], [`Total ${board.measure}`, board.measure, 2], ["First choices", "first_choice", 0], ["Mean rank", "mean_rank", 2]];
  const rows = figures.filter(([, key]) => job.totals[key] != null).map(([label, key, digits]) => element("tr", {},
    element("td", {}, label), [board.totals, job.totals].map(totals => element("td.number", {}, totals[key] == null ? "" : fixed(totals[key], digits)))));
  const more = job.changes.length > CHANGES_SHOWN ? [`And ${amount(job.changes.length - CHANGES_SHOWN)} more.`] : [];
  const isNew = job.changes.length > 0 || job.is_another_goal;
  return [
    heading(job.title),
    element("p", { role: "status" }, job.changes.length ? `If you accept: ${job.summary}` : "Nobody need move."),
    job.caveat && element("p.quiet", {}, job.caveat),
    element("div.buttons", {}, isNew && button("Accept", () => act("accept"), { id: "accept" }, "primary"), dismiss(isNew ? "Discard" : "Close")),
    element("table", {}, element("tr", {}, element("th"), element("th.number", {}, "Now"), element("th.number", {}, "After")), rows),
    list([...job.changes.slice(0, CHANGES_SHOWN), ...more], "changes")];
}

/** @param {BoardView} board @param {FamilyView} family @param {number} revision @param {() => void} draw */
function familyPanel(board, family, revision, draw) {
  const names = new Map(board.localities.map(locality => [locality.id, locality.name]));
  const key = `${revision}:${family.id}`;
  const options = element("ul.options", { "aria-busy": known.key !== key });
  const here = element("p.quiet", { id: "traits" });
  const fill = () => {
    here.replaceChildren(verbatim(known.traits[family.at]));
    options.replaceChildren(...known.alternatives.map(each => option(board, family, each, names.get(each.locality))));
  };
  if (known.key === key) fill();
  else if (isMovable(family)) {
    alternativesOf(family.id).then(found => {
      known = { key, ...found };
      options.ariaBusy = "false";
      fill();
    }, error => options.append(error.message));
  }
  const size = board.dimensions.map((dimension, d) => family.size[d] > 0 && `${dimension}: ${amount(family.size[d])}`);
  const traits = Object.entries(family.traits).map(([title, text]) => `${title}: ${text}`);
  const where = family.at === UNPLACED
    ? sentence(`Unplaced${family.why ? `: ${family.why}` : ""}`)
    : [family.hold === "pinned" ? "Pinned in your files to " : "At ", element("b", {}, names.get(family.at)), standing(board, family).replace(/^./, " · $&")];
  const close = () => {
    view.selected = null;
    draw();
    document.getElementById(`family-${family.id}`)?.focus();
  };
  return [
    element("div.title", {}, heading(family.name), button("Close", close, {}, "small")),
    element("p.quiet", {}, verbatim([...size, ...traits].filter(Boolean).join(" · "))),
    element("p", {}, where), here,
    family.timetable && element("p", { id: "timetable" }, "All its places: ", verbatim(family.timetable)),
    family.at !== UNPLACED && family.why && element("p", {}, sentence(family.why)),
    isMovable(family) && [
      element("div.buttons", {},
        button(family.hold ? "Unlock" : "Lock here", () => act("lock", { family: family.id }), { id: "lock" }),
        family.at !== UNPLACED && button("Leave unplaced", () => moveTo(family, UNPLACED, "unplaced")),
        board.is_by_priority && button("Withdraw", () => act("withdraw", { family: family.id }), { id: "withdraw", title: "It leaves the round, and its place goes to those who wait" })),
      element("h3", {}, "Where else it could go"), options]];
}

/** @param {FamilyView} family @param {number} locality @param {string} place */
async function moveTo(family, locality, place) {
  await move(family, locality, place);
  document.getElementById("panel-title")?.focus();
}

/** @param {BoardView} board @param {FamilyView | Alternative} place @param {number | null} compared */
function standing(board, { score, rank }, compared = null) {
  const change = score !== null && compared !== null ? ` (${score < compared ? "−" : "+"}${fixed(Math.abs(score - compared), 2)})` : "";
  return [score !== null && `${board.measure} ${fixed(score, 2)}${change}`, board.has_preferences && rankWords(rank)].filter(Boolean).join(" · ");
}

/** @param {BoardView} board @param {FamilyView} family @param {Alternative} alternative @param {string | undefined} name */
function option(board, family, alternative, name) {
  const { verdict, why, cost, locality } = alternative;
  return element(`li.${verdict}`, {},
    element("div.title", {},
      element("b", {}, name),
      element("span.verdict", {}, VERDICTS[verdict]),
      verdict !== "barred" && button("Move", () => moveTo(family, locality, `at ${name}`), { "aria-label": `Move to ${name}` }, "small")),
    verdict !== "barred" && element("div", {}, standing(board, alternative, family.score)),
    verdict !== "barred" && known.traits[locality] && element("div.quiet", {}, verbatim(known.traits[locality])),
    element("div.quiet", {}, `${why} ${cost}`));
}
