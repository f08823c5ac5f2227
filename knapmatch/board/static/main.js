// Draws the page for each state that the server gives, and keeps the focus and scrolling where they were.

import { connect } from "./api.js";
import { boardPage, onKey } from "./board.js";
import { view } from "./cards.js";
import { reworded, useNouns } from "./nouns.js";
import { startPage } from "./start.js";

const page = document.getElementById("page");
let state;

function draw() {
  const focused = document.activeElement;
  const hadFocus = page.contains(focused);
  const scrolled = [...page.querySelectorAll(".scrolls")].map(node => [node.id, node.scrollLeft, node.scrollTop]);
  const caret = focused?.type === "search" ? focused.selectionStart : null;
  const heights = new Map([...page.querySelectorAll(".place")].map(node => [node.ariaLabel, contentHeight(node)]));
  page.replaceChildren(state.board ? boardPage(state, draw) : startPage(state, draw));
  // Cards out of sight are not laid out, so each keeps the height that it had.
  for (const node of page.querySelectorAll(".crowded .place")) node.style.containIntrinsicHeight = `auto ${heights.get(node.ariaLabel) ?? 300}px`;
  for (const [id, left, top] of scrolled) document.getElementById(id)?.scrollTo(left, top);
  const again = focused?.id ? document.getElementById(focused.id) : null;
  again?.focus({ preventScroll: true });
  if (caret !== null) again?.setSelectionRange(caret, caret);
  if (hadFocus && !page.contains(document.activeElement)) successor(focused)?.focus({ preventScroll: true });
}

function contentHeight(node) {
  const { paddingTop, paddingBottom } = getComputedStyle(node);
  return node.clientHeight - parseFloat(paddingTop) - parseFloat(paddingBottom);
}

// Where the focus goes when its control has gone, or is disabled.
function successor({ id }) {
  const next = state.board
    ? [{ undo: "#redo", redo: "#undo" }[id], state.job && "#panel-title", `#family-${view.selected}`, "#panel-title"]
    : [".problem :is(select, input, button)", "#place", "#choose-files"];
  return next.filter(Boolean).map(selector => page.querySelector(selector)).find(node => node && !node.disabled);
}

connect(latest => {
  // While a job runs only its progress changes, and drawing it all again would interrupt a drag.
  const isWaiting = state?.job?.is_running && latest.job?.is_running && state.revision === latest.revision;
  const progress = document.getElementById("progress");
  const isNews = latest.job && !latest.job.is_running && JSON.stringify(latest.job.changes ?? latest.job.error) !== JSON.stringify(state?.job?.changes ?? state?.job?.error);
  const isSame = latest.is_busy && JSON.stringify(latest) === JSON.stringify(state);
  if (Boolean(latest.board) !== Boolean(state?.board)) Object.assign(view, { search: "", selected: null });
  state = latest;
  useNouns(state.nouns);
  if (isWaiting && progress) progress.textContent = reworded(`${latest.job.seconds} s. ${latest.job.progress}`);
  else if (!isSame) draw();
  // Someone who is typing must not accept a proposal with their next key.
  if (isNews && document.activeElement.id !== "search") page.querySelector("aside button")?.focus();
});
document.addEventListener("keydown", event => state?.board && onKey(event, state, draw));
for (const name of ["dragover", "drop"]) document.addEventListener(name, event => event.preventDefault());
