// How a table was read: its columns.

import { fill, hint, html } from "./dom.js";
import { count, whole } from "./format.js";

const MOST_SHOWN = 100;
const ROLE_NAMES = {
  numeric: "number",
  row_number: "row number",
  text: "free text",
  label: "partial labels",
  partial: "not in every file",
  excluded: "left out",
  origin: "place in the table",
  stands_for: "rows that it stands for",
};

/** Some entries stand for a whole matrix or graph, and are no column of the table. */
export const isColumn = ({ role }) => !["matrix", "edges", "distances"].includes(role);

export function describeDataset({ n_rows, sample_rows, n_features, columns }) {
  if (!n_rows) return "Not read yet";
  const used = columns.filter((column) => column.used);
  if (used.length === 1 && used[0].role === "matrix") {
    return `${count(n_rows, "row")} · a matrix of ${count(n_features, "column")}`;
  }
  const part = used.length < columns.length ? `${whole(used.length)} of ` : "";
  const sample = sample_rows ? ` · shown by a sample of ${whole(sample_rows)}` : "";
  return `${count(n_rows, "row")} · ${part}${count(columns.length, "column")} used${sample}`;
}

/** `controls` maps the titles of further cells to what makes them for a column. */
export function columnTable(columns, controls = {}) {
  const body = html("tbody");
  const note = hint();
  const row = (column) =>
    html("tr", { class: !column.used && "unused" },
      html("th", { scope: "row" }, column.name),
      html("td", {}, html("span", { class: "tag" }, ROLE_NAMES[column.role] ?? column.role)),
      html("td", { class: "action" }, column.action || "used as it is"),
      Object.values(controls).map((make) => html("td", {}, isColumn(column) && make(column))));
  const show = (text) => {
    const found = columns.filter((column) => column.name.toLowerCase().includes(text));
    fill(body, found.slice(0, MOST_SHOWN).map(row));
    const isCut = found.length > MOST_SHOWN;
    fill(note, isCut && `The first ${MOST_SHOWN} of ${whole(found.length)}. Search for more.`);
  };
  show("");

  const titles = ["Column", "Read as", "What was done", ...Object.keys(controls)];
  return [
    columns.length > 20 && html("input", {
      type: "search",
      placeholder: "Find a column",
      "aria-label": "Find a column",
      oninput: ({ target }) => show(target.value.toLowerCase()),
    }),
    html("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": "Columns" },
      html("table", { class: "columns" },
        html("thead", {}, html("tr", {}, titles.map((text) => html("th", { scope: "col" }, text)))),
        body)),
    note,
  ];
}
