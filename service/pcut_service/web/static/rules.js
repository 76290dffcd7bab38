// Rules that find the clusters on show, in words and as SQL. They are learned only when asked for.

import { asking, getJson, jobPath } from "./api.js";
import { busyButton, fill, hint, html, panel, saveFile, select } from "./dom.js";
import { fileStem, percent, whole } from "./format.js";
import { warningList } from "./warnings.js";

const share = (value) => html("td", { class: "number" }, value === null ? "–" : percent(value));
const DIALECTS = [
  ["ansi", "Standard SQL"], ["sqlite", "SQLite"], ["duckdb", "DuckDB"], ["postgres", "PostgreSQL"],
  ["mysql", "MySQL or MariaDB"], ["bigquery", "BigQuery"], ["snowflake", "Snowflake"],
];

export function rulesPanel(job, names, shownCandidate, signal) {
  const [body, trouble] = [html("div", { class: "stack" }), html("div")];
  const dialect = select(DIALECTS, "ansi", { "aria-label": "Database" });

  function draw({ agreement, n_held_out, rules, warnings }, candidate) {
    const line = ({ label, text, precision, recall }) => html("tr", {},
      html("td", {}, text),
      html("td", {}, names.tag(label), html("small", {}, ` label ${label}`)),
      share(precision), share(recall));
    const title = (text, at) => html("th", { scope: "col", class: at > 1 && "number" }, text);
    async function save() {
      const asked = { ...asking(candidate), dialect: dialect.value };
      const { sql } = await getJson(jobPath(job.id, "rules"), asked, signal);
      saveFile(new Blob([sql]), `${fileStem(job)}-rules.sql`);
    }
    fill(body,
      agreement !== null && html("p", {}, `These rules give ${percent(agreement)} of the rows ` +
        `their cluster, measured on ${whole(n_held_out)} rows that did not shape them. ` +
        "The first that fits a row decides."),
      warningList(warnings, () => null),
      html("div", { class: "scroll" }, html("table", { class: "rules" },
        html("thead", {}, html("tr", {},
          ["If", "Then", "Right in", "Finds, of the cluster"].map(title))),
        html("tbody", {}, rules.map(line)))),
      html("div", { class: "actions" }, dialect, busyButton("Rules as SQL", save, trouble)));
  }

  async function load() {
    const candidate = shownCandidate();
    try {
      const found = await getJson(jobPath(job.id, "rules"), asking(candidate), signal);
      if (candidate === shownCandidate()) draw(found, candidate);
    } catch (error) {
      if (error.status !== 409) throw error;
      fill(body, hint(error.message));
    }
  }

  const update = () => fill(body,
    hint("A few conditions on your own columns for each cluster, which a data team can run as SQL."),
    html("div", { class: "actions" }, busyButton("Find rules", load, trouble)));
  return { element: panel("Rules", { id: "rules" }, body, trouble), update };
}
