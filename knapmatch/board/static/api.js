// Talking to the server, which holds all the work. The page keeps only what is selected and searched for.

import { element, tell } from "./dom.js";

const token = new URLSearchParams(location.search).get("token") ?? "";
let revision = -1;
let show = () => {};
let queue = Promise.resolve();

async function call(path, options = {}) {
  const response = await fetch(`/api/${path}`, { ...options, headers: { "X-Token": token } }).catch(() => {
    throw new Error("The board has stopped. Your work is saved: start it again with knapmatch board.");
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(error), { status: response.status });
}

async function take(response) {
  const state = await response.json();
  revision = state.revision;
  show(state);
  if (state.job?.is_running) refresh();
}

// One request at a time, so that each carries the revision that the last one gave.
function inTurn(request) {
  queue = queue.then(() => request().then(take).then(() => true)).catch(async error => {
    tell(error.message);
    if (error.status && error.status !== 403) await call("state").then(take, () => {});
    return false;
  });
  return queue;
}

let isRefreshing = false;
export function refresh() {
  if (isRefreshing) return;
  isRefreshing = true;
  inTurn(() => call("state").finally(() => (isRefreshing = false)));
}

export function connect(listener) {
  show = listener;
  refresh();
}

export function act(action, details = {}) {
  tell("");
  return inTurn(() => call(action, { method: "POST", body: JSON.stringify({ revision, ...details }) }));
}

export const upload = file =>
  inTurn(() => call(`upload?${new URLSearchParams({ name: file.name, revision })}`, { method: "POST", body: file }));

export const alternativesOf = async family => (await (await call(`alternatives/${family}`)).json()).alternatives;

export async function download(name) {
  try {
    tell(`Preparing ${name}…`);
    const href = URL.createObjectURL(await (await call(`download/${name}`)).blob());
    element("a", { href, download: name }).click();
    tell("");
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    tell(error.message);
  }
}
