// A card for each locality, with its room and its families, and one for the unplaced.

import { act } from "./api.js";
import { amount, bar, button, counted, element, openDialog, ordinal, sentence, speak } from "./dom.js";
import { amountFields, editQuota, hint, openForm } from "./forms.js";
import { verbatim } from "./nouns.js";

export const UNPLACED = -1;
/** @type {{ search: string, filter: string, selected: number | null, dial: number | null, goal: string | null }} */
export const view = { search: "", filter: "all", selected: null, dial: null, goal: null };
/** @type {Record<string, { label: string, passes: (family: FamilyView, locality?: LocalityView) => unknown, needsPreferences?: true }>} */
export const FILTERS = {
  all: { label: "All families", passes: () => true },
  unplaced: { label: "Unplaced", passes: family => family.at === UNPLACED },
  held: { label: "Locked or pinned", passes: family => family.hold },
  low: { label: "Below third choice", passes: family => family.at !== UNPLACED && (family.rank > 3 || !family.rank), needsPreferences: true },
  room: { label: "Localities with room", passes: (_, locality) => locality && hasRoom(locality) },
};
const CROWD = 500; // families, above which only the cards in sight are laid out
/** @type {Record<string, number>} */
const ARROWS = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };
/** @param {string} text */
const plain = text => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
/** @param {LocalityView} locality */
const hasRoom = ({ capacity, used }) => capacity.some((limit, d) => limit === null || limit > used[d]);

/** @param {FamilyView} family */
export const isMovable = family => !["pinned", "withdrawn"].includes(family.hold);
/** @param {number | null} rank */
export const rankWords = rank => (rank ? `${ordinal(rank)} choice` : "not listed");

/** @param {FamilyView} family @param {number} locality @param {string | null} place */
export async function move(family, locality, place) {
  if (await act("move", { family: family.id, locality })) speak(`${family.name} is now ${place}, and locked.`);
}

/** @param {BoardView} board @param {() => void} draw */
export function cards(board, draw) {
  const words = plain(view.search).split(/\s+/).filter(Boolean);
  /** @param {string[]} texts */
  const isFound = texts => words.every(word => plain(texts.join(" ")).includes(word));
  const members = Map.groupBy(board.families, family => family.at);
  const shown = [undefined, ...board.localities].map(locality => {
    const everyone = members.get(locality?.id ?? UNPLACED) ?? [];
    const families = everyone.filter(family => FILTERS[view.filter].passes(family, locality)
      && isFound([family.name, locality?.name ?? "unplaced", ...Object.values(family.traits)]));
    const isWanted = locality && (view.filter === "all" || (view.filter === "room" && hasRoom(locality))) && isFound([locality.name]);
    const isShown = families.length > 0 || isWanted || (!locality && !words.length && view.filter === "all");
    return isShown && card(board, locality, families, everyone.length);
  }).filter(Boolean);
  return element(`div.cards.scrolls.${board.families.length > CROWD ? "crowded" : ""}`, {
    id: "cards",
    onclick: ({ target }) => {
      const chip = target.closest(".chip");
      if (!(chip instanceof HTMLElement)) return;
      view.selected = Number(chip.dataset.family);
      draw();
      document.getElementById("panel-title")?.focus();
    },
    onkeydown: event => {
      const chips = [...(event.target.closest(".chips")?.querySelectorAll("button") ?? [])];
      if (!(event.key in ARROWS) || !chips.length) return;
      event.preventDefault();
      const at = chips.findIndex(chip => chip.contains(event.target));
      chips.at((at + ARROWS[event.key]) % chips.length)?.focus();
    },
    ondragstart: ({ target, dataTransfer }) => dataTransfer?.setData("text/x-family", target.dataset?.family ?? ""),
    ondragover: ({ target }) => aimAt(target.closest(".place")),
    ondragend: () => aimAt(null),
    ondrop: ({ target, dataTransfer }) => {
      const place = target.closest(".place");
      const id = dataTransfer?.getData("text/x-family");
      const family = board.families.find(each => String(each.id) === id);
      if (!(place instanceof HTMLElement) || !family) return;
      const locality = Number(place.dataset.locality);
      if (family.at === locality) return;
      view.selected = family.id;
      move(family, locality, place.ariaLabel);
    },
  }, shown.length ? shown : element("p.quiet", {}, "Nothing matches."));
}

/** @param {Element | null} place */
function aimAt(place) {
  document.querySelector(".aimed")?.classList.remove("aimed");
  place?.classList.add("aimed");
}

/** @param {BoardView} board @param {LocalityView | undefined} locality @param {FamilyView[]} families @param {number} total */
function card(board, locality, families, total) {
  const kind = locality ? (locality.faulty ? "faulty" : "") : "unplaced";
  const name = locality?.name ?? "Unplaced";
  // Tab reaches one family in each card, and the arrow keys reach the rest.
  const first = families.find(family => family.id === view.selected) ?? families[0];
  const chips = families.map(family => chip(board, family, family === first));
  return element(`section.place.${kind}`, { "data-locality": locality?.id ?? UNPLACED, "aria-label": name },
    element("div.title", {},
      element("h2", {}, locality?.faulty && "⚠ ", name),
      element("span.quiet", {}, counted(total, "family", "families")),
      locality && button("Edit", () => editCapacity(board, locality), { id: `edit-${locality.id}`, "aria-label": `Edit the capacity of ${name}` }, "small")),
    locality && element("div.room", {}, board.dimensions.map((dimension, d) => room(dimension, locality.used[d], locality.capacity[d]))),
    element("div.chips", {}, locality ? chips : byReason(families, chips)),
    locality && board.queues[locality.id] && waitingButton(board, locality),
    !locality && !total && element("p.quiet", {}, "Everyone has a place."));
}

/** @param {BoardView} board @param {LocalityView} locality */
function waitingButton(board, locality) {
  const { cutoffs, waiting } = board.queues[locality.id];
  const show = () => {
    const names = new Map(board.families.map(family => [family.id, family.name]));
    openDialog(`Waiting for ${locality.name}`, [
      cutoffs.map(text => element("p", {}, text)),
      hint("A seat of one class, or one that is reserved, goes to the first in this list who can take it."),
      element("ol", {}, waiting.map(id => element("li", {}, verbatim(names.get(id)))))]);
  };
  return button(`${amount(waiting.length)} waiting`, show, { id: `waiting-${locality.id}`, "aria-label": `${amount(waiting.length)} waiting for ${locality.name}` }, "small");
}

/** @param {FamilyView[]} families @param {HTMLElement[]} chips */
function byReason(families, chips) {
  const reasons = Map.groupBy(families.keys(), index => families[index].why);
  return [...reasons].map(([why, indices]) => element("div.reason", {}, indices.map(index => chips[index]), why && element("span", {}, sentence(why))));
}

/** @param {string} dimension @param {number} used @param {number | null} limit */
function room(dimension, used, limit) {
  const left = limit === null ? null : +(limit - used).toFixed(6);
  const words = left === null ? "no limit" : left < 0 ? `${amount(-left)} over` : left ? `${amount(left)} free` : "full";
  return [
    element("span", {}, dimension),
    bar(limit ? used / limit : +(used > 0 && limit === 0)),
    element("span.number", {}, limit === null ? amount(used) : `${amount(used)}/${amount(limit)}`),
    element(`span.number.${left !== null && left < 0 ? "over" : left ? "free" : "quiet"}`, {}, words)];
}

/** @param {BoardView} board @param {FamilyView} family @param {boolean} isTabbed */
function chip(board, family, isTabbed) {
  const rank = board.has_preferences && family.at !== UNPLACED;
  const about = [counted(family.people, "person", "people"), rank && rankWords(family.rank), family.hold, family.barred && "not allowed here"].filter(Boolean).join(", ");
  return element(`button.chip.${family.barred ? "barred" : ""}.${family.hold ? "held" : ""}`, {
    id: `family-${family.id}`, type: "button", draggable: isMovable(family), tabIndex: isTabbed ? 0 : -1, title: about,
    "data-family": family.id, "aria-label": `${family.name}: ${about}`, "aria-pressed": family.id === view.selected,
  }, family.barred && "✕ ", element("bdi", {}, family.name),
  board.totals.people !== board.totals.families && element("small", {}, `×${amount(family.people)}`),
  rank && element(`span.rank.${family.rank === 1 ? "first" : ""}`, {}, family.rank ? ordinal(family.rank) : "–"));
}

/** @param {BoardView} board @param {LocalityView} locality */
function editCapacity(board, locality) {
  const amounts = amountFields(board.dimensions, locality.editable);
  const details = () => ({ locality: locality.id, amounts: amounts.read() });
  if (board.is_batch) editQuota(board.dimensions, locality.name, locality.editable);
  else openForm(`Capacity of ${locality.name}`, [hint("A blank is no limit."), amounts.fields], "Save", "capacity", details);
}
