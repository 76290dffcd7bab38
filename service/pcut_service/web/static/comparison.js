// One cluster against another, column by column.

import { asking, getJson, jobPath } from "./api.js";
import { busyButton, fill, hint, html, panel, select } from "./dom.js";
import { percent } from "./format.js";

const TITLES = ["Column", "Effect", "Fold change", "Mean", "Others' mean", "Share", "Others' share"];
const short = (value) => (value === null ? "" : Number(value.toPrecision(3)).toLocaleString("en"));

function row({ name, category, above, ...column }) {
  const of = (share) => `${percent(share)}${above ? ` over ${short(above)}` : ""}`;
  const cells = [column.effect, column.fold_change, column.mean, column.others_mean].map(short);
  return html("tr", {},
    html("th", { scope: "row" }, category === null ? name : `${name} = ${category}`),
    [...cells, of(column.share), of(column.others_share)].map((text) => html("td", {}, text)));
}

export function comparisonPanel(job, signal) {
  const [controls, body] = [html("div", { class: "actions" }), html("div")];
  const element = panel("One cluster against another", { id: "comparison" }, controls, body);
  let shown;

  function show({ candidate, clusters }) {
    const options = clusters.map(({ label, name }) => [`${label}`, name ?? `${label}`]);
    if (shown === (shown = JSON.stringify([candidate, options]))) return;
    const cluster = select(options, "", { name: "cluster" });
    const against = select([["", "All other rows"], ...options], "", { name: "against" });
    const compare = async () => {
      const [mine, sides] = [shown, { cluster: cluster.value, against: against.value }];
      const parameters = { ...asking(candidate), ...sides, limit: 25 };
      const { columns, note } = await getJson(jobPath(job.id, "compare"), parameters, signal);
      if (mine !== shown) return;
      fill(body,
        html("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": "Comparison" },
          html("table", { class: "columns" },
            html("thead", {}, html("tr", {}, TITLES.map((one) => html("th", { scope: "col" }, one)))),
            html("tbody", {}, columns.map(row)))),
        hint("An effect of 1 means that every row has more than every other, and -1 less. ", note));
    };
    element.hidden = clusters.length < 2;
    fill(body);
    fill(controls,
      html("label", { class: "field" }, "Compare", cluster),
      html("label", { class: "field" }, "With", against),
      busyButton("Show the differences", compare, body));
  }

  return { element, show };
}
