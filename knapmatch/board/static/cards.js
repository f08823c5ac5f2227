// A card for each locality, with its room and its families, and one for the unplaced.

import { act } from "./api.js";
import { amount, bar, button, counted, element, openDialog, ordinal, sentence, speak } from "./dom.js";
import { amountFields, editQuota, hint, openForm } from "./forms.js";
import { verbatim } from "./nouns.js";

export const UNPLACED = -1;
export const view = { search: "", filter: "all", selected: null, dial: null, goal: null };
export const FILTERS = {
  all: { label: "All families", passes: () => true },
  unplaced: { label: "Unplaced", passes: family => family.at === UNPLACED },
  held: { label: "Locked or pinned", passes: family => family.hold },
  low: { label: "Below third choice", passes: family => family.at !== UNPLACED && (family.rank > 3 || !family.rank), needsPreferences: true },
  room: { label: "Localities with room", passes: (_, locality) => locality && locality.capacity.some((limit, d) => limit === null || limit > locality.used[d]) },
};
const CROWD = 500; // families, above which only the cards in sight are laid out
const ARROWS = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };
const plain = text => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

export const isMovable = family => !["pinned", "withdrawn"].includes(family.hold);
export const rankWords = rank => (rank ? `${ordinal(rank)} choice` : "not listed");

export async function move(family, locality, place) {
  if (await act("move", { family: family.id, locality })) speak(`${family.name} is now ${place}, and locked.`);
}

export function cards(board, draw) {
  const words = plain(view.search).split(/\s+/).filter(Boolean);
  const isFound = texts => words.every(word => plain(texts.join(" ")).includes(word));
  const members = Map.groupBy(board.families, family => family.at);
  const shown = [undefined, ...board.localities].map(locality => {
    const everyone = members.get(locality?.id ?? UNPLACED) ?? [];
    const families = everyone.filter(family => FILTERS[view.filter].passes(family, locality)
      && isFound([family.name, locality?.name ?? "unplaced", ...Object.values(family.traits)]));
    const isWanted = locality && ["all", "room"].includes(view.filter) && FILTERS[view.filter].passes({}, locality) && isFound([locality.name]);
    const isShown = families.length > 0 || isWanted || (!locality && !words.length && view.filter === "all");
    return isShown && card(board, locality, families, everyone.length);
  }).filter(Boolean);
  const byId = id => board.families.find(family => family.id === +id);
  return element(`div.cards.scrolls.${board.families.length > CROWD ? "crowded" : ""}`, {
    id: "cards",
    onclick: ({ target }) => {
      const chip = target.closest(".chip");
      if (!chip) return;
      view.selected = +chip.dataset.family;
      draw();
      document.getElementById("panel-title").focus();
    },
    onkeydown: event => {
      const chips = [...(event.target.closest(".chips")?.querySelectorAll(".chip") ?? [])];
      if (!(event.key in ARROWS) || !chips.length) return;
      event.preventDefault();
      chips.at((chips.indexOf(event.target) + ARROWS[event.key]) % chips.length).focus();
    },
    ondragstart: ({ target, dataTransfer }) => dataTransfer.setData("text/x-family", target.dataset?.family ?? ""),
    ondragover: ({ target }) => aimAt(target.closest(".place")),
    ondragend: () => aimAt(null),
    ondrop: ({ target, dataTransfer }) => {
      const [place, id] = [target.closest(".place"), dataTransfer.getData("text/x-family")];
      if (!place || !id || byId(id).at === +place.dataset.locality) return;
      view.selected = +id;
      move(byId(id), +place.dataset.locality, place.ariaLabel);
    },
  }, shown.length ? shown : element("p.quiet", {}, "Nothing matches."));
}

function aimAt(place) {
  document.querySelector(".aimed")?.classList.remove("aimed");
  place?.classList.add("aimed");
}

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

function byReason(families, chips) {
  const reasons = Map.groupBy(families.keys(), index => families[index].why);
  return [...reasons].map(([why, indices]) => element("div.reason", {}, indices.map(index => chips[index]), why && element("span", {}, sentence(why))));
}

function room(dimension, used, limit) {
  const left = limit === null ? null : +(limit - used).toFixed(6);
  const words = left === null ? "no limit" : left < 0 ? `${amount(-left)} over` : left ? `${amount(left)} free` : "full";
  return [
    element("span", {}, dimension),
    bar(limit ? used / limit : +(used > 0 && limit === 0)),
    element("span.number", {}, limit === null ? amount(used) : `${amount(used)}/${amount(limit)}`),
    element(`span.number.${left < 0 ? "over" : left ? "free" : "quiet"}`, {}, words)];
}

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

function editCapacity(board, locality) {
  const amounts = amountFields(board.dimensions, locality.editable);
  const details = () => ({ locality: locality.id, amounts: amounts.read() });
  if (board.is_batch) editQuota(board.dimensions, locality.name, locality.editable);
  else openForm(`Capacity of ${locality.name}`, [hint("A blank is no limit."), amounts.fields], "Save", "capacity", details);
}
