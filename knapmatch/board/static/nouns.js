// Our sentences in the words that a market has for its two sides. The rules are those of model/basics/nouns.py.

const OUR_WORD = /\b(?:([Aa]) )?([Ff]amil(?:y|ies)|[Ll]ocalit(?:y|ies))\b('(?<=s')(?= ))?/g;
/** @type {NounsView["words"]} */
let theirs = {};
/** @type {Set<string>} */
let keptNames = new Set();
/** @type {number[][]} */
let spans = []; // of the kept names, the longest first: where the first of our words is, and the length

// `kept` are the user's own names that hold one of our words.
/** @param {NounsView} nouns */
export function useNouns({ words, kept }) {
  theirs = words;
  keptNames = new Set(kept);
  /** @param {string} name */
  const spanOf = name => {
    const [found] = name.matchAll(OUR_WORD);
    return [(found?.index ?? 0) + (found?.[1] ? 2 : 0), name.length];
  };
  spans = [...new Map(kept.map(spanOf).map(span => [String(span), span])).values()];
}

/** @param {string | undefined} article @param {string} word @param {string | undefined} owning */
function replacement(article, word, owning) {
  const plain = theirs[word.toLowerCase()];
  let noun = word === word.toLowerCase() ? plain : plain[0].toUpperCase() + plain.slice(1);
  if (owning) noun += noun.endsWith("s") ? "'" : "'s";
  return article ? `${article}${/^[aeio]/i.test(noun) ? "n" : ""} ${noun}` : noun;
}

/** @template Given @param {Given} text */
export function reworded(text) {
  if (typeof text !== "string" || !Object.keys(theirs).length) return text;
  let keptUntil = 0;
  return text.replace(OUR_WORD, (whole, article, word, owning, index) => {
    const at = index + (article ? 2 : 0);
    /** @param {number[]} span */
    const isKept = ([before, length]) => before <= at && keptNames.has(text.slice(at - before, at - before + length));
    const span = at >= keptUntil && spans.find(isKept);
    if (span) keptUntil = at - span[0] + span[1];
    return at < keptUntil ? whole : replacement(article, word, owning);
  });
}

// The user's own text, which is never reworded.
/** @param {string | null | undefined} text */
export const verbatim = text => document.createTextNode(text ?? "");
