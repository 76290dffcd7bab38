// The rows whose names would help most, and the given labels that look wrong.

import { asking, getJson, jobPath } from "./api.js";
import { busyButton, fill, hint, html, panel, showProblemIn } from "./dom.js";
import { rowTable } from "./row-table.js";

export function suggestionsPanel(job, names, shownCandidate, signal) {
  const [body, trouble] = [html("div", { class: "stack" }), html("div")];

  const mending = (row) => html("span", { class: "actions" },
    busyButton(`Change to ${row.surroundings}`,
      () => names.correct(row, row.surroundings), trouble),
    busyButton("Take it back", () => names.correct(row, null), trouble));

  async function load() {
    const asked = { ...asking(shownCandidate()), limit: 8 };
    const { rows, contradicted } = await getJson(jobPath(job.id, "suggestions"), asked, signal);
    fill(body,
      contradicted.length > 0 && [
        html("h3", {}, "These labels lie among those of another class"),
        rowTable(job, contradicted, names, mending),
      ],
      html("h3", {}, rows.length ? "Naming these would help most" : "Every row has a label"),
      rowTable(job, rows, names));
  }

  const element = panel("Name and correct", { id: "suggestions", tabindex: -1 },
    hint("To move rows between clusters, name a few. A new job then spreads the names to the rest."),
    trouble,
    fill(body, html("div", {}, busyButton("Suggest rows to name", load, trouble))));

  async function reveal() {
    await load().catch(showProblemIn(trouble, "The rows could not be loaded"));
    element.focus();
  }
  return { element, reveal };
}
