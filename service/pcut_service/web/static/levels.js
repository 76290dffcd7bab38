// How many clusters: the tree's natural levels, side by side.

import { button, fill, hint, html, panel } from "./dom.js";
import { percent, whole } from "./format.js";
import { meter, sizeBar } from "./marks.js";

/** A level's clusters are what is left on dividing the nodes before its number. */
const sizesAt = (nodes, count) => nodes
  .filter(({ id, parent }) => id >= count - 1 && (parent ?? -1) < count - 1)
  .map(({ size }) => size).sort((one, other) => other - one);

/** `choose` takes a number of clusters. */
export function levelsPanel(job, { nodes, levels }, choose) {
  const body = html("tbody");
  const field = html("input", {
    type: "number",
    min: 1,
    max: (nodes.length + 1) / 2,
    required: true,
    onchange: () => field.reportValidity() && choose(field.valueAsNumber),
  });
  const lines = levels.map(({ n_clusters: count, selected, smallest_cluster, stability }) =>
    html("tr", { onclick: () => choose(count) },
      html("th", { scope: "row" },
        button([whole(count), selected && " ★"], null, { "aria-label": `Show ${count} clusters` })),
      html("td", { class: "sizes" }, sizeBar(sizesAt(nodes, count), selected && job.result.classes)),
      html("td", { class: "number" }, whole(smallest_cluster)),
      html("td", {}, count > 1 &&
        html("span", { class: "stability" }, meter(stability, "Stability"), percent(stability)))));
  fill(body, lines);

  function show(count) {
    field.value = count;
    lines.forEach((line, at) =>
      (line.querySelector("button").ariaPressed = levels[at].n_clusters === count));
  }

  const titles = ["Clusters", "Sizes", "Smallest", "Stability"];
  const element = panel("How many clusters?", { id: "levels" },
    html("table", {},
      html("thead", {}, html("tr", {}, titles.map((text) => html("th", { scope: "col" }, text)))),
      body),
    html("label", { class: "inline" }, "Or any number", field),
    hint("★ is the job's own answer. Stability is how much comes back on half of the rows."));
  return { element, show };
}
