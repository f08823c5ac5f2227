// Draws the page for each state that the server gives, and keeps the focus and scrolling where they were.

import { connect } from "./api.js";
import { boardPage, onKey } from "./board.js";
import { startPage } from "./start.js";

const page = document.getElementById("page");
let state;

function draw() {
  const focused = document.activeElement;
  const scrolled = [...page.querySelectorAll(".scrolls")].map(node => [node.id, node.scrollTop]);
  const caret = focused?.type === "search" ? focused.selectionStart : null;
  page.replaceChildren(state.board ? boardPage(state, draw) : startPage(state));
  for (const [id, top] of scrolled) document.getElementById(id)?.scrollTo(0, top);
  const again = focused?.id ? document.getElementById(focused.id) : null;
  again?.focus({ preventScroll: true });
  if (caret !== null) again?.setSelectionRange(caret, caret);
  if (state.job && !state.job.is_running && !page.querySelector("aside :focus")) {
    page.querySelector("aside button")?.focus();
  }
}

connect(latest => {
  // While a job runs only its progress changes, and drawing it all again would interrupt a drag.
  const isWaiting = state?.job?.is_running && latest.job?.is_running && state.revision === latest.revision;
  const progress = document.getElementById("progress");
  state = latest;
  if (isWaiting && progress) progress.textContent = `${latest.job.seconds} s. ${latest.job.progress}`;
  else draw();
});
document.addEventListener("keydown", event => state?.board && onKey(event, state, draw));
for (const name of ["dragover", "drop"]) document.addEventListener(name, event => event.preventDefault());
