// Draws the page for each state that the server gives, and keeps the focus and scrolling where they were.

import { connect } from "./api.js";
import { boardPage, onKey } from "./board.js";
import { view } from "./cards.js";
import { fixture, isSearchBox } from "./dom.js";
import { reworded, useNouns } from "./nouns.js";
import { startPage } from "./start.js";
/** @import { State } from "./api.js" */

const page = fixture("page");
/** @type {State} */
let state;

function draw() {
  const focused = document.activeElement;
  const hadFocus = page.contains(focused);
  const scrolled = [...page.querySelectorAll(".scrolls")].map(node => ({ id: node.id, left: node.scrollLeft, top: node.scrollTop }));
  const caret = isSearchBox(focused) ? focused.selectionStart : null;
  const heights = new Map([...page.querySelectorAll(".place")].map(node => [node.ariaLabel, contentHeight(node)]));
  page.replaceChildren(state.board ? boardPage(state, draw) : startPage(state, draw));
  // Cards out of sight are not laid out, so each keeps the height that it had.
  for (const node of page.querySelectorAll(".crowded .place")) {
    if (node instanceof HTMLElement) node.style.containIntrinsicHeight = `auto ${heights.get(node.ariaLabel) ?? 300}px`;
  }
  for (const { id, left, top } of scrolled) document.getElementById(id)?.scrollTo(left, top);
  const again = focused?.id ? document.getElementById(focused.id) : null;
  again?.focus({ preventScroll: true });
  if (caret !== null && isSearchBox(again)) again.setSelectionRange(caret, caret);
  if (focused && hadFocus && !page.contains(document.activeElement)) successor(focused)?.focus({ preventScroll: true });
}

/** @param {Element} node */
function contentHeight(node) {
  const { paddingTop, paddingBottom } = getComputedStyle(node);
  return node.clientHeight - parseFloat(paddingTop) - parseFloat(paddingBottom);
}

// Where the focus goes when its control has gone, or is disabled.
/** @param {Element} focused */
function successor({ id }) {
  const next = state.board
    ? [{ undo: "#redo", redo: "#undo" }[id], state.job && "#panel-title", `#family-${view.selected}`, "#panel-title"]
    : [".problem :is(select, input, button)", "#place", "#choose-files"];
  const nodes = next.map(selector => selector && page.querySelector(selector));
  return nodes.filter(node => node instanceof HTMLElement).find(node => !node.matches(":disabled"));
}

/** @param {State["job"]} job */
const outcome = job => JSON.stringify(job && "changes" in job ? job.changes : job?.error);

connect(latest => {
  // While a job runs only its progress changes, and drawing it all again would interrupt a drag.
  const isWaiting = state?.job?.is_running && latest.job?.is_running && state.revision === latest.revision;
  const progress = document.getElementById("progress");
  const isNews = latest.job && !latest.job.is_running && outcome(latest.job) !== outcome(state?.job);
  const isSame = latest.is_busy && JSON.stringify(latest) === JSON.stringify(state);
  if (Boolean(latest.board) !== Boolean(state?.board)) Object.assign(view, { search: "", selected: null });
  state = latest;
  useNouns(state.nouns);
  if (isWaiting && progress && latest.job && "seconds" in latest.job) progress.textContent = reworded(`${latest.job.seconds} s. ${latest.job.progress}`);
  else if (!isSame) draw();
  // Someone who is typing must not accept a proposal with their next key.
  if (isNews && document.activeElement?.id !== "search") page.querySelector("aside")?.querySelector("button")?.focus();
});
document.addEventListener("keydown", event => state?.board && onKey(event, state, draw));
for (const name of ["dragover", "drop"]) document.addEventListener(name, event => event.preventDefault());
