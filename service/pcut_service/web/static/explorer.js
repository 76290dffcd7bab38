// A finished job's results. All its parts show one partition, and at most one selected cluster.

import { asking, getJson, jobPath } from "./api.js";
import { clusterList } from "./cluster-list.js";
import { clusterPanel } from "./cluster-panel.js";
import { comparisonPanel } from "./comparison.js";
import { compositionPanel } from "./composition.js";
import { curvePanel } from "./curve.js";
import { announce, fill, html, showProblemIn } from "./dom.js";
import { hasTable } from "./drafts.js";
import { exportPanel, mainDownload } from "./export.js";
import { count, segmentCount } from "./format.js";
import { heatMap } from "./heat-map.js";
import { modelPanel } from "./models.js";
import { nameKeeper } from "./names.js";
import { rulesPanel } from "./rules.js";
import { scatterPanel } from "./scatter.js";
import { suggestionsPanel } from "./suggestions.js";
import { treePanel } from "./tree-panel.js";
import { Tree } from "./tree.js";

const PROFILED_COLUMNS = 12;
// While the slider moves, the service is not asked about every level that it passes.
const REST_MILLISECONDS = 150;

/** Resolves to the job's tree, or null, and the candidate to show if the address names none. */
export async function loadChoices(job, signal) {
  const get = (route) => getJson(jobPath(job.id, route), {}, signal);
  // Without a choice of its own, the job's nearest miss is the curve's last step.
  if (!job.result) return [null, (await get("curve")).points.at(-1)?.candidate];
  const outline = await get("tree").catch((error) => error.status !== 409 && Promise.reject(error));
  return [outline ? new Tree(outline, job.result) : null, job.result.candidate];
}

export function explore(job, [tree, own], linked, readingPanel, signal) {
  const descriptions = new Map();
  const trouble = html("div");
  // { candidate, clusters, profile }, and `tree` and `cut` if it is a cut of the tree.
  let partition;
  let selected = null;
  const shownCandidate = () => partition?.candidate ?? own;
  const chooseCut = (cut, node) => choose(tree.candidateOf(cut), node);

  const names = nameKeeper(job, rename, signal);
  const scatter = scatterPanel(job, select, signal);
  const heat = heatMap(goTo);
  const list = clusterList(select, (listed) => heat.show(listed, partition.profile));
  const details = clusterPanel(job, names, chooseCut, signal);
  const levels = tree && treePanel(job, tree, chooseCut);
  const curve = curvePanel(job, choose, signal);
  const suggestions = suggestionsPanel(job, names, shownCandidate, signal);
  const across = hasTable(job) ? [compositionPanel(job, signal), comparisonPanel(job, signal)] : [];
  const rules = rulesPanel(job, names, shownCandidate, signal);
  const exports = exportPanel(job, shownCandidate, scatter.view);

  function select(cluster, row) {
    selected = cluster;
    list.markSelected(cluster);
    scatter.singleOut(cluster);
    details.show(partition, cluster, row);
  }

  function goTo(cluster) {
    select(cluster);
    details.element.focus();
  }

  function rename() {
    for (const cluster of partition.clusters) cluster.name = names.nameOf(cluster);
    list.show(partition.clusters);
    scatter.show(partition);
  }

  function draw(candidate, cut, { clusters, profile }) {
    const total = clusters.reduce((sum, { size }) => sum + size, 0);
    const marked = clusters.map((cluster, place) => ({
      ...cluster,
      place,
      fraction: cluster.size / total,
      mark: cut ? tree.nodes[cluster.node].mark : place,
    }));
    partition = { candidate, tree, cut, clusters: marked, profile };
    names.show(partition);
    rename();
  }

  async function describe(candidate) {
    if (!descriptions.has(candidate)) {
      const parameters = { ...asking(candidate), profile: PROFILED_COLUMNS };
      descriptions.set(candidate, await getJson(jobPath(job.id, "clusters"), parameters, signal));
    }
    return descriptions.get(candidate);
  }

  let latest;
  async function show(candidate, node) {
    const mine = (latest = {});
    const cut = tree?.cutOf(candidate);
    const isFirst = !partition;
    const setBusy = (is) => [details, heat].forEach(({ element }) => (element.ariaBusy = is));
    levels?.show(cut);
    curve.markShown(candidate);
    fill(trouble);
    setBusy(true);
    details.element.inert = true;
    if (cut) {
      const outline = ({ id, size }, label) => ({ node: id, label, size });
      draw(candidate, cut, { clusters: tree.clusters(cut).map(outline) });
      if (!isFirst) await new Promise((resolve) => setTimeout(resolve, REST_MILLISECONDS));
    }
    try {
      const described = mine === latest && (await describe(candidate));
      if (mine !== latest || signal.aborted) return;
      draw(candidate, cut, described);
      select(partition.clusters.find((one) => one.node !== null && one.node === node) ?? null);
      const query = candidate === own && !segments ? "" : `?${new URLSearchParams({ candidate })}`;
      history.replaceState(null, "", `#/jobs/${job.id}${query}`);
      exports.update();
      rules.update();
      across.forEach((panel) => panel.show(partition));
      if (!isFirst) announce(`Showing ${count(partition.clusters.length, "cluster")}.`);
    } catch (error) {
      if (mine !== latest) return;
      showProblemIn(trouble, "The clusters could not be loaded", () => choose(own))(error);
    }
    details.element.inert = false;
    setBusy(false);
  }

  function choose(candidate, node = selected?.node) {
    return show(candidate, node);
  }

  const segments = tree && segmentCount(job);
  show(linked ?? (segments ? tree.candidateOf(tree.level(segments)) : own));
  return {
    download: mainDownload(job, shownCandidate, trouble),
    showLevel: tree && ((wanted) => chooseCut(tree.level(Math.min(wanted, tree.nLeaves)))),
    showSuggestions: hasTable(job) && suggestions.reveal,
    elements: [
      trouble,
      html("div", { class: "explorer" },
        scatter.element, html("div", { class: "stack" }, levels?.element, list.element)),
      details.element,
      heat.element,
      across.map(({ element }) => element),
      hasTable(job) && [rules.element, suggestions.element],
      html("div", { class: "pair" }, readingPanel, exports.element),
      job.settings.input !== "edges" && modelPanel(job, () => partition, signal),
      curve.element,
      names.element,
    ],
  };
}
