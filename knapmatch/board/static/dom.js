// Building elements. Text only ever becomes text nodes, so nothing that a user typed can be markup.

import { reworded } from "./nouns.js";

const WORDED = ["aria-label", "aria-valuetext", "title", "placeholder"];

export function element(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.classList.add(...classes.filter(Boolean));
  node.append(...children.flat(Infinity).filter(child => child || child === 0).map(reworded));
  for (const [key, given] of Object.entries(properties)) {
    const value = WORDED.includes(key) ? reworded(given) : given;
    if (key === "role" || key.includes("-")) node.setAttribute(key, value);
    else node[key] = value;
  }
  return node;
}

export const button = (label, onclick, properties = {}, kind = "") =>
  element(`button.${kind}`, { type: "button", onclick, ...properties }, label);

export function select(label, options, value, onchange, id) {
  const choices = options.map(([key, text]) => element("option", { value: key }, text));
  return element("select", { "aria-label": label, id, value, onchange: event => onchange(event.target.value) }, choices);
}

export function bar(share, mark = null) {
  const node = element("span.bar", { "aria-hidden": "true" }, mark !== null && element("i"));
  node.style.setProperty("--share", Math.min(share, 1));
  node.style.setProperty("--mark", mark ?? 0);
  return node;
}

export const list = (items, kind = "") => element(`ul.${kind}`, {}, items.map(item => element("li", {}, item)));

const formats = [0, 1, 2].map(digits => new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }));
export const fixed = (value, digits) => formats[digits].format(value);
export const amount = value => fixed(value, Number.isInteger(value) ? 0 : 2);
export const counted = (value, one, many) => `${amount(value)} ${value === 1 ? one : many}`;
export const sentence = text => text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");

const ordinals = new Intl.PluralRules("en", { type: "ordinal" });
export const ordinal = number => number + { one: "st", two: "nd", few: "rd", other: "th" }[ordinals.select(number)];

export function tell(text) {
  const toast = document.getElementById("toast");
  toast.replaceChildren(...(text ? [element("span", {}, text), button("Close", () => tell(""))] : []));
}

export function speak(text) {
  document.getElementById("spoken").textContent = reworded(text);
}

// With an action, the dialog has a button of that label, which Enter presses too. It stays open if that gives false.
export function openDialog(title, content, label, action) {
  const dialog = document.getElementById("dialog");
  let isSending = false;
  const onsubmit = async event => {
    event.preventDefault();
    if (isSending) return;
    isSending = true;
    if ((await action()) !== false) dialog.close();
    isSending = false;
  };
  const buttons = element("div.buttons", {}, action && element("button.primary", {}, label), button(action ? "Back" : "Close", () => dialog.close()));
  dialog.replaceChildren(element("form", { onsubmit }, element("h2", { id: "dialog-title" }, title), content, buttons));
  dialog.close();
  dialog.showModal();
  if (document.activeElement.tagName === "INPUT") document.activeElement.select();
}
