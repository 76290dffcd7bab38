// The clusters side by side, on the columns that tell them apart.

import { button, fill, hint, html, panel } from "./dom.js";
import { cell, digits, percent } from "./format.js";
import { mark } from "./marks.js";

const MARKED = 0.5;

/** As few digits as still tell the column's ends apart. */
function writer({ kind, values }) {
  if (kind === "share") return percent;
  const known = values.filter((value) => value !== null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const wanted = 2 + Math.ceil(Math.log10(Math.max(-low, high) / (high - low)) || 0);
  const kept = Math.min(Math.max(wanted, 3), 12);
  const isWhole = (value) =>
    Math.abs(value) >= Math.min(10 ** kept, Number.isInteger(value) ? 1000 : Infinity);
  return (value) => (isWhole(value) ? cell(Math.round(value)) : digits(value, kept));
}

function heatCell(value, standing, write) {
  const [color, sign] = standing > 0 ? ["--high", "▲"] : ["--low", "▼"];
  const background = `color-mix(in srgb, var(${color}) ${100 * standing ** 2}%, transparent)`;
  return html("td", { style: { background } },
    value === null ? "missing" : write(value),
    html("span", { class: "sign" }, Math.abs(standing) >= MARKED && sign));
}

export function heatMap(onSelect) {
  const table = html("table", { class: "heat" });
  const element = panel("The clusters side by side", { hidden: true },
    hint("Medians and shares. ▲ is above most other rows, and ▼ below. Click a column to sort."),
    html("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": "Heat map" }, table));
  let sorted = null;

  /** `profile` has an entry for each of a partition's clusters, of which `listed` are some. */
  function show(listed, profile) {
    if (!profile) return;
    element.hidden = !profile.some(({ standings }) => standings.some(Boolean));
    const by = profile.find(({ name }) => name === sorted)?.values;
    const rows = by ? listed.toSorted((one, other) => by[other.place] - by[one.place]) : listed;
    const writers = profile.map(writer);
    const title = ({ name }, place) =>
      html("th", { scope: "col", "aria-sort": name === sorted ? "descending" : "none" },
        button(name, () => {
          sorted = name === sorted ? null : name;
          show(listed, profile);
          table.querySelectorAll("thead button")[place].focus();
        }, { title: name }));
    const line = (cluster) =>
      html("tr", {},
        html("th", { scope: "row" },
          button([mark(cluster.mark), cluster.name], () => onSelect(cluster), { tabindex: -1 })),
        profile.map(({ values, standings }, at) =>
          heatCell(values[cluster.place], standings[cluster.place], writers[at])));
    fill(table,
      html("thead", {}, html("tr", {}, html("td"), profile.map(title))),
      html("tbody", {}, rows.map(line)));
  }
  return { element, show };
}
