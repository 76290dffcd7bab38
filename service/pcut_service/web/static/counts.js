// The number of clusters: the levels of the job's tree, and a field for any other cut of it.

import { button, hint, html, panel } from "./dom.js";
import { digits, whole } from "./format.js";

const levelId = (n_clusters) => `k${n_clusters}`;

/** The parameters that ask the service for a candidate, or for a cut of the tree. */
export function asking(candidate) {
  const [, n_clusters] = candidate?.match(/^k(\d+)$/) ?? [];
  return n_clusters ? { n_clusters } : { candidate };
}

const caption = ({ n_clusters, score }) => [
  html("b", {}, `K = ${n_clusters}`),
  html("small", {}, score === null ? "no score" : `score ${digits(score, 2)}`),
];

const countsPanel = (...parts) => panel("Number of clusters", { id: "counts" }, ...parts);

/** For a job that chose K but has no tree. */
function runnersUp(counts) {
  if (counts.length < 2) return null;
  const option = (count, place) =>
    html("span", { class: place ? "count" : "count chosen" }, caption(count));
  return countsPanel(
    hint(`PCut chose ${counts[0].n_clusters}. To try another, run a new job with it.`),
    html("div", { class: "counts" }, counts.map(option)));
}

export function levelsPanel(job, tree, choose) {
  if (!tree) return { element: runnersUp(job.result?.cluster_counts ?? []), markShown() {} };
  const { candidate: own, n_clusters: ownCount } = job.result;
  const pick = (count) => choose(count === ownCount ? own : levelId(count));
  const nLeaves = (tree.nodes.length + 1) / 2;
  const levels = tree.levels.length > 1 ? tree.levels : [];
  const buttons = levels.map((level) =>
    button(caption(level), () => pick(level.n_clusters), { class: "count" }));
  const field = html("input", {
    type: "number",
    min: 1,
    max: nLeaves,
    required: true,
    onchange: () => field.reportValidity() && pick(field.valueAsNumber),
  });
  const element = countsPanel(
    hint(`${job.settings.n_clusters ? "You" : "PCut"} chose ${whole(ownCount)}.
      Any other is cut from the job's tree, with no new run.`),
    buttons.length > 0 && html("div", { class: "counts" }, buttons),
    html("label", { class: "any-count" }, `Any K up to ${whole(nLeaves)}`, field));

  function markShown(candidate) {
    const shown = Number(asking(candidate).n_clusters ?? ownCount);
    field.value = shown;
    buttons.forEach((one, place) => {
      const isShown = levels[place].n_clusters === shown;
      one.classList.toggle("chosen", isShown);
      one.ariaPressed = isShown;
    });
  }
  return { element, markShown };
}
