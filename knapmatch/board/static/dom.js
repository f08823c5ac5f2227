// Building elements. Text only ever becomes text nodes, so nothing that a user typed can be markup.

import { reworded } from "./nouns.js";

/** @typedef {Node | string | number | false | null | undefined | Content[]} Content */
/** @typedef {[value: string, label: string | Text]} Option */

/**
 * The kind of element that a tag such as "input.long" gives.
 * @template {string} Tag
 * @typedef {HTMLElementTagNameMap[(Tag extends `${infer Name}.${string}` ? Name : Tag) & keyof HTMLElementTagNameMap]} ElementOf
 */

/**
 * What a property may be set to. A number does for text, and a handler's event has an element as its target.
 * @template Value, Target
 * @typedef {Value extends (event: infer Fired) => unknown ? (event: Fired & { target: Target }) => void
 *   : Value extends string ? Value | number : Value} Setting
 */

/**
 * An element's own properties, and any attributes with a hyphen.
 * @template Target
 * @typedef {{ [Key in keyof Target]?: Setting<Target[Key], Target> }
 *   & Record<`${string}-${string}`, string | number | boolean>} Properties
 */

const WORDED = ["aria-label", "aria-valuetext", "title", "placeholder"];

// One of the elements of index.html, which are always there.
/** @param {"page" | "dialog" | "toast" | "spoken"} id */
export const fixture = id => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {Element | null} node @returns {node is HTMLInputElement & { type: "search" }} */
export const isSearchBox = node => node instanceof HTMLInputElement && node.type === "search";

/** @template {string} Tag @param {Tag} tag @param {Properties<ElementOf<Tag>>} properties @param {Content[]} children */
export function element(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.classList.add(...classes.filter(Boolean));
  appendTo(node, children);
  for (const [key, given] of Object.entries(properties)) {
    const value = WORDED.includes(key) ? reworded(given) : given;
    if (key === "role" || key.includes("-")) node.setAttribute(key, String(value));
    else Object.assign(node, { [key]: value });
  }
  return /** @type {ElementOf<Tag>} */ (node);
}

/** @param {HTMLElement} node @param {Content[]} children */
function appendTo(node, children) {
  for (const child of children) {
    if (Array.isArray(child)) appendTo(node, child);
    else if (child instanceof Node) node.append(child);
    else if (child || child === 0) node.append(reworded(String(child)));
  }
}

/** @param {Content} label @param {() => unknown} onclick @param {Properties<HTMLButtonElement>} properties */
export const button = (label, onclick, properties = {}, kind = "") =>
  element(`button.${kind}`, { type: "button", onclick, ...properties }, label);

/**
 * @param {string} label
 * @param {Option[]} options
 * @param {string | null} value
 * @param {(value: string) => unknown} onchange
 * @param {string} [id]
 */
export function select(label, options, value, onchange, id) {
  const choices = options.map(([key, text]) => element("option", { value: key }, text));
  return element("select", { "aria-label": label, id, value: value ?? "", onchange: event => onchange(event.target.value) }, choices);
}

/** @param {number} share @param {number | null} mark */
export function bar(share, mark = null) {
  const node = element("span.bar", { "aria-hidden": "true" }, mark !== null && element("i"));
  node.style.setProperty("--share", String(Math.min(share, 1)));
  node.style.setProperty("--mark", String(mark ?? 0));
  return node;
}

/** @param {Content[]} items */
export const list = (items, kind = "") => element(`ul.${kind}`, {}, items.map(item => element("li", {}, item)));

const formats = [0, 1, 2].map(digits => new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }));
/** @param {number} value @param {number} digits */
export const fixed = (value, digits) => formats[digits].format(value);
/** @param {number} value */
export const amount = value => fixed(value, Number.isInteger(value) ? 0 : 2);
/** @param {number} value @param {string} one @param {string} many */
export const counted = (value, one, many) => `${amount(value)} ${value === 1 ? one : many}`;
/** @param {string} text */
export const sentence = text => text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");

/** @type {Record<string, string>} */
const SUFFIXES = { one: "st", two: "nd", few: "rd", other: "th" };
const ordinals = new Intl.PluralRules("en", { type: "ordinal" });
/** @param {number} number */
export const ordinal = number => number + SUFFIXES[ordinals.select(number)];

/** @param {string} text */
export function tell(text) {
  fixture("toast").replaceChildren(...(text ? [element("span", {}, text), button("Close", () => tell(""))] : []));
}

/** @param {string} text */
export function speak(text) {
  fixture("spoken").textContent = reworded(text);
}

// With an action, the dialog has a button of that label, which Enter presses too. It stays open if that gives false.
/** @param {string} title @param {Content} content @param {string} [label] @param {() => Promise<boolean>} [action] */
export function openDialog(title, content, label, action) {
  const dialog = /** @type {HTMLDialogElement} */ (fixture("dialog"));
  let isSending = false;
  /** @param {Event} event */
  const onsubmit = async event => {
    event.preventDefault();
    if (isSending) return;
    isSending = true;
    if ((await action?.()) !== false) dialog.close();
    isSending = false;
  };
  const buttons = element("div.buttons", {}, action && element("button.primary", {}, label), button(action ? "Back" : "Close", () => dialog.close()));
  dialog.replaceChildren(element("form", { onsubmit }, element("h2", { id: "dialog-title" }, title), content, buttons));
  dialog.close();
  dialog.showModal();
  if (document.activeElement instanceof HTMLInputElement) document.activeElement.select();
}
