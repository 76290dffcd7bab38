// Rows of the user's table.

import { button, fill, html } from "./dom.js";
import { cell, count, hasClasses, rowName } from "./format.js";

const FIRST_COLUMNS = 40;

/** The names of a row's columns, those that set its cluster apart first. */
export function tellingFirst(row, cluster) {
  const telling = (cluster?.distinguishing_columns ?? []).map((column) => column.name);
  const known = telling.filter((name) => Object.hasOwn(row.values, name));
  return [...new Set([...known, ...Object.keys(row.values)])];
}

/** Each part is optional. With `names` a row's cluster is shown, and `extra(row)` adds a cell. The
 * columns that set the `cluster` apart come first. */
export function rowTable(job, rows, { names, ticks, cluster, extra }) {
  const box = html("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": "Rows" });
  const isId = (name) => rows.every((row) => "id" in row && `${row.id}` === `${row.values[name]}`);
  const isRepeat = ({ name, role }) => role === "id" && isId(name);
  const repeat = job.dataset.columns.find(isRepeat)?.name;
  // An object lists names such as "2020" first, so the order is the table's own where it has them.
  const held = new Set(Object.keys(rows[0]?.values ?? {}));
  const inOrder = job.dataset.columns.map(({ name }) => name).filter((name) => held.has(name));
  const telling = (cluster?.distinguishing_columns ?? [])
    .filter(({ name, role }) => role !== "word" && held.has(name)).map(({ name }) => name);
  const columns = [...new Set([...telling, ...inOrder, ...held])].filter((name) => name !== repeat);

  function draw(shown) {
    const rest = columns.length - shown.length;
    const kind = (one) => typeof one === "number" && "number";
    const value = (one) =>
      html("td", { class: kind(one), title: one?.length > 80 && cell(one) }, cell(one));
    const title = (name) => html("th", { scope: "col", class: kind(rows[0].values[name]) }, name);
    const line = (row) =>
      html("tr", { class: row.isPicked && "picked" },
        html("th", { scope: "row" }, html("label", {}, ticks?.box(row), rowName(row))),
        (names || hasClasses(job)) &&
          html("td", {}, names && names.tag(row.label), row.given && html("small", {}, " given")),
        extra && html("td", {}, extra(row)),
        shown.map((name) => value(row.values[name])));
    fill(box, html("table", { class: "rows" },
      html("thead", {}, html("tr", {},
        title(repeat ?? "Row"),
        (names || hasClasses(job)) && title("Now in"),
        extra && html("td"),
        shown.map(title),
        rest > 0 && html("td", {}, button(count(rest, "more column"), () => draw(columns))))),
      html("tbody", {}, rows.map(line))));
  }
  if (rows.length) draw(columns.slice(0, FIRST_COLUMNS));
  return box;
}
