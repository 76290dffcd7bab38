// A finished job's results. All its parts show one candidate, which the side panels can change.

import { getJson, jobPath } from "./api.js";
import { clusterCards } from "./cards.js";
import { asking, levelsPanel } from "./counts.js";
import { curvePanel } from "./curve.js";
import { announce, button, fill, html, showProblemIn } from "./dom.js";
import { downloadButton, exportPanel } from "./export.js";
import { count } from "./format.js";
import { scatterPanel } from "./scatter.js";

export function explore(job, linkedCandidate, signal, actions, readingPanel) {
  const answers = new Map();
  const trouble = html("div");
  const cards = html("div", { class: "cards" });
  const side = html("div", { class: "stack" });
  const scatter = scatterPanel(job, signal);
  let choosers = [];
  let shown;
  const exports = exportPanel(job, () => shown, trouble);

  function ask(route, candidate) {
    const name = `${route}?${candidate}`;
    if (!answers.has(name)) {
      const answer = getJson(jobPath(job.id, route), asking(candidate), signal);
      answer.catch(() => answers.delete(name));
      answers.set(name, answer);
    }
    return answers.get(name);
  }

  async function show(candidate) {
    shown = candidate;
    for (const chooser of choosers) chooser.markShown(candidate);
    exports.update();
    fill(trouble);
    scatter.element.ariaBusy = cards.ariaBusy = true;
    try {
      const points = await ask("points", candidate);
      if (shown !== candidate) return;
      scatter.show(points);
      const { clusters } = await ask("clusters", candidate);
      if (shown !== candidate) return;
      fill(cards, clusterCards(job, clusters, points));
      scatter.explain(clusters);
    } catch (error) {
      const own = job.result?.candidate ?? candidate;
      showProblemIn(trouble, "The clusters could not be loaded", () => choose(own))(error);
    }
    if (shown === candidate) scatter.element.ariaBusy = cards.ariaBusy = false;
  }

  async function choose(candidate) {
    const isOwn = candidate === job.result?.candidate;
    const query = isOwn ? "" : `?${new URLSearchParams({ candidate })}`;
    history.replaceState(null, "", `#/jobs/${job.id}${query}`);
    await show(candidate);
    announce(isOwn ? "Showing the job's own choice." : "Showing another partition.");
  }

  async function loadCurve() {
    try {
      const [steps, { candidates }, tree] = await Promise.all([
        ask("curve"),
        ask("candidates"),
        ask("tree").catch((error) => (error.status === 409 ? null : Promise.reject(error))),
      ]);
      choosers = [levelsPanel(job, tree, choose), curvePanel(job, steps, candidates, choose)];
      fill(side, choosers.map((chooser) => chooser.element));
      // Without a choice of its own, the job's nearest miss is the last step.
      if (shown) choosers.forEach((chooser) => chooser.markShown(shown));
      else if (steps.points.length) show(steps.points.at(-1).candidate);
      else scatter.element.hidden = true;
    } catch (error) {
      showProblemIn(side, "The curve could not be loaded", loadCurve)(error);
    }
  }

  function goToWarnings() {
    readingPanel.tabIndex = -1;
    readingPanel.focus();
  }

  if (job.warnings.length) {
    const text = count(job.warnings.length, "warning");
    actions.prepend(button(text, goToWarnings, { class: "warned" }));
  }
  actions.append(downloadButton("Download labels", job, () => shown, "csv", trouble, "primary"));
  const first = linkedCandidate ?? job.result?.candidate;
  if (first) show(first);
  loadCurve();
  return [
    trouble,
    html("div", { class: "explorer" }, scatter.element, side),
    html("h2", { class: "unseen" }, "What sets each cluster apart"),
    cards,
    html("div", { class: "pair" }, readingPanel, exports.element),
  ];
}
