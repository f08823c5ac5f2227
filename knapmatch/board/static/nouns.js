// Our sentences in the words that a market has for its two sides. The rules are those of model/basics/nouns.py.

const OUR_WORD = String.raw`\b(?:([Aa]) )?([Ff]amil(?:y|ies)|[Ll]ocalit(?:y|ies))\b('(?<=s')(?= ))?`;
const literal = text => text.replace(/[.*+?^${}()|[\]\\]/g, String.raw`\$&`);
let theirs = {};
let pattern = null;

// `kept` are the user's own names that hold one of our words.
export function useNouns({ words, kept }) {
  theirs = words;
  pattern = Object.keys(words).length ? new RegExp([...kept.map(literal), OUR_WORD].join("|"), "g") : null;
}

function replacement(whole, article, word, owning) {
  if (!word) return whole;
  const plain = theirs[word.toLowerCase()];
  let noun = word === word.toLowerCase() ? plain : plain[0].toUpperCase() + plain.slice(1);
  if (owning) noun += noun.endsWith("s") ? "'" : "'s";
  return article ? `${article}${/^[aeio]/i.test(noun) ? "n" : ""} ${noun}` : noun;
}

export const reworded = text => (pattern && typeof text === "string" ? text.replace(pattern, replacement) : text);

// The user's own text, which is never reworded.
export const verbatim = text => document.createTextNode(text ?? "");
