// For a job that spreads labels: the rows whose labels would help most, and those that look wrong.

import { asking, getJson, jobPath } from "./api.js";
import { busyButton, fill, hint, html, showProblemIn } from "./dom.js";
import { rowTable } from "./row-table.js";
import { steer } from "./steering.js";

export function suggestionsPanel(job, names, ticks, shown, signal) {
  const [body, trouble] = [html("div", { class: "stack" }, hint("Loading…")), html("div")];
  const give = ({ row }, label) => () => steer(job, { labels: { [row]: label } }, null, signal);
  const extra = (row) => html("span", { class: "actions" },
    busyButton(`Change to ${row.surroundings}`, give(row, row.surroundings), trouble),
    busyButton("Take it back", give(row, null), trouble));

  async function load() {
    const asked = { ...asking(shown().candidate), limit: 8 };
    const { rows, contradicted } = await getJson(jobPath(job.id, "suggestions"), asked, signal);
    fill(body,
      contradicted.length > 0 && [
        html("h2", {}, "These labels lie among those of another class"),
        rowTable(job, contradicted, { names, extra }),
      ],
      html("h2", {}, rows.length ? "Labelling these would help most" : "Every row has a label"),
      rows.length > 0 && hint("Tick those of one class, and move them to it."),
      rowTable(job, rows, { names, ticks }));
  }

  const element = html("div", { id: "suggestions", class: "stack", tabindex: -1 }, trouble, body);
  return { element, open: () => load().catch(showProblemIn(body, "The rows could not be loaded")) };
}
