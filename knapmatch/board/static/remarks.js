// What stands between the totals and the localities: faults, news of a corrected file, advice, and the goal.

import { act } from "./api.js";
import { view } from "./cards.js";
import { button, element, list, select } from "./dom.js";

const FAULTS_SHOWN = 3;
/** @type {Record<string, [label: string, cure: () => void]>} */
const CURES = {
  people: ["Place the most people", () => act("afresh", { name: "people" })],
  fill: ["Use the room left", () => act("fill")],
};

/** @param {BoardState} state */
export const remarks = ({ board, job, message }) => element("div.remarks.scrolls", { id: "remarks", tabIndex: 0, role: "group", "aria-label": "Advice" },
  board.faults.length > 0 && faults(board.faults),
  (message || board.corrections.length > 0) && news(message, board.corrections),
  element("div.guidance", {}, advice(board), board.goals.length > 1 && goal(board, job)));

/** @param {string[]} sentences */
function faults(sentences) {
  const more = sentences.length > FAULTS_SHOWN ? [`And ${sentences.length - FAULTS_SHOWN} more.`] : [];
  return element("div.faults", { role: "alert" },
    element("b", {}, "⚠ This does not fit"),
    list([...sentences.slice(0, FAULTS_SHOWN), ...more]),
    button("Mend with the fewest moves", () => act("mend"), { id: "mend-faults" }, "primary"));
}

/** @param {string} message @param {string[]} corrections */
const news = (message, corrections) => element("div.news", { id: "news", role: "status" },
  corrections.length > 0 && element("b", {}, "Your work was carried over"),
  list([message, ...corrections].filter(Boolean)),
  corrections.length > 0 && button("Start over without it", () => act("start-over"), { id: "start-over" }, "small"),
  button("Close", () => act("seen"), { id: "seen" }, "small"));

/** @param {BoardView} board */
function advice({ against_best, advice: pieces }) {
  /** @param {AdviceView} advice */
  const piece = ({ text, action }) => [text, action && [" ", button(...CURES[action], { id: `cure-${action}` }, "small")]];
  return element("div.advice", { id: "advice" },
    list([against_best.words, ...pieces.map(piece)].filter(Boolean)));
}

// While the placement for another goal is being shown, so is that goal.
/** @param {BoardView} board @param {BoardState["job"]} job */
function goal(board, job) {
  if (!job) view.goal = null;
  /** @param {string} name */
  const choose = name => {
    view.goal = name;
    act("afresh", { name });
  };
  return element("label.goal", {}, "Goal", select("Goal", board.goals, view.goal ?? board.goal, choose, "goal"));
}
