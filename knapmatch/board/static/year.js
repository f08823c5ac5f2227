// Each locality's use of its quota, against the time gone.

import { bar, element } from "./dom.js";

export function pace({ sentences, rows: [headings, ...rows], time_gone, shares }) {
  const last = headings.length - 1;
  const kind = column => (column && column < last ? ".number" : "");
  const line = (cells, number) => element("tr", {},
    cells.map((text, column) => element(`td${kind(column)}`, {}, text)),
    element("td.wide", {}, shares[number] !== null && bar(shares[number], time_gone)));
  return element("div", {},
    element("p", {}, sentences.join(" ")),
    element("table", {},
      element("thead", {}, element("tr", {},
        headings.map((text, column) => element(`th${kind(column)}`, {}, text)),
        element("th", {}, "use, with a line at the time gone"))),
      element("tbody", {}, rows.map(line))));
}
