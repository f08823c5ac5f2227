// Talking to the server, which holds all the work. The page keeps only what is selected and searched for.

import { element, speak, tell } from "./dom.js";

// The types whose names end in View or State are generated from the TypedDicts of board/views.py and its neighbours.
/** @typedef {BoardState | StartState & { board?: undefined, job?: undefined }} State */
/** @typedef {{ found: FoundView, history: HistoryView, template: TemplateView }} Lookups */

const token = new URLSearchParams(location.search).get("token") ?? "";
const BUSY_PAUSE = 300; // milliseconds between requests, while the server works on something unasked
/** @type {State | undefined} */
let latest;
/** @type {(state: State) => void} */
let show = () => {};
/** @type {Promise<string | void>} */
let queue = Promise.resolve();

const revision = () => latest?.revision ?? -1;

/** @param {string} path @param {RequestInit} options */
async function call(path, options = {}) {
  const response = await fetch(`/api/${path}`, { ...options, headers: { "X-Token": token } }).catch(() => {
    throw new Error("The board has stopped. Your work is saved: start it again with knapmatch board.");
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(error), { status: response.status });
}

// Each tab has its own name for the ledger. It begins as the one that was last typed in any tab.
export const officer = () => sessionStorage.getItem("officer") ?? "";

/** @param {Response} response */
async function take(response) {
  latest = /** @type {State} */ (await response.json());
  if (!officer()) sessionStorage.setItem("officer", latest.officer);
  show(latest);
  if (latest.job?.is_running) refresh();
  else if (latest.is_busy) setTimeout(refresh, BUSY_PAUSE);
}

// One request at a time, so that each carries the revision that the last one gave. It gives the error, if any.
/** @param {() => Promise<Response>} request */
function inTurn(request) {
  queue = queue.then(() => request().then(take)).catch(async error => {
    if (error.status && error.status !== 403) await call("state").then(take, () => {});
    return error.message;
  });
  return queue;
}

/** @param {Promise<string | void>} outcome */
async function telling(outcome) {
  const error = await outcome;
  if (error) tell(error);
  return !error;
}

let isRefreshing = false;
export function refresh() {
  if (isRefreshing) return;
  isRefreshing = true;
  telling(inTurn(() => call("state").finally(() => (isRefreshing = false))));
}

/** @param {typeof show} listener */
export function connect(listener) {
  show = listener;
  refresh();
}

// `attempt` gives the error for its caller to show; `act` shows it, and says whether all went well.
/** @param {string} action @param {object} details */
export function attempt(action, details = {}) {
  tell("");
  speak("");
  return inTurn(() => call(action, { method: "POST", body: JSON.stringify({ revision: revision(), by: officer(), ...details }) }));
}

/** @param {string} action @param {object} [details] */
export const act = (action, details) => telling(attempt(action, details));

/** @param {File} file */
const send = (file, more = {}) =>
  inTurn(() => call(`upload?${new URLSearchParams({ name: file.name, revision: String(revision()), ...more })}`, { method: "POST", body: file }));

/** @param {File} file */
export const upload = file => telling(send(file));

/** @param {File} file */
export async function uploadQuotas(file) {
  const error = await send(file, { quotas: "" });
  return { error, found: error || !latest ? [] : latest.quota_columns };
}

// It gives the file's columns. A stored model has none.
/** @param {File} file */
export async function uploadPast(file) {
  const isTaken = await telling(send(file, { past: "" }));
  return isTaken && latest ? latest.learning.columns : [];
}

/** @type {(family: number) => Promise<AlternativesView>} */
export const alternativesOf = async family => (await call(`alternatives/${family}`)).json();

/** @template {keyof Lookups} Name @param {Name} name @returns {Promise<Lookups[Name]>} */
export async function lookUp(name, text = "") {
  try {
    return await (await call(`look-up/${name}?${new URLSearchParams({ text })}`)).json();
  } catch (error) {
    tell(/** @type {Error} */ (error).message);
    throw error;
  }
}

/** @param {string} name */
export async function download(name, text = "") {
  try {
    tell(`Preparing ${name}…`);
    const href = URL.createObjectURL(await (await call(`download/${name}?${new URLSearchParams({ text })}`)).blob());
    element("a", { href, download: name }).click();
    tell("");
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    tell(/** @type {Error} */ (error).message);
  }
}
