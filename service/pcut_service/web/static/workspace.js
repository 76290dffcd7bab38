// A finished job's results. All its parts show one partition, and at most one selected cluster.

import { asking, getJson, jobPath } from "./api.js";
import { clusterList } from "./cluster-list.js";
import { clusterNames } from "./cluster-names.js";
import { clusterPanel } from "./cluster-panel.js";
import { comparisonPanel } from "./comparison.js";
import { compositionPanel, hasSamples } from "./composition.js";
import { curvePanel } from "./curve.js";
import { announce, button, fill, html, showProblemIn } from "./dom.js";
import { hasTable } from "./drafts.js";
import { mainDownload } from "./export.js";
import { count, hasClasses, segmentCount } from "./format.js";
import { handover } from "./handover.js";
import { heatMap } from "./heat-map.js";
import { levelsPanel } from "./levels.js";
import { markOf } from "./marks.js";
import { matchesPanel } from "./matches.js";
import { questionsPanel } from "./questions.js";
import { rowPanel } from "./row-panel.js";
import { scatterPanel } from "./scatter.js";
import { undoButtons, viewOf } from "./steering.js";
import { suggestionsPanel } from "./suggestions.js";
import { tabs } from "./tabs.js";
import { tickBar } from "./ticks.js";

const PROFILED_COLUMNS = 12;

/** Resolves to the job's tree, or null, and its own candidate. */
export async function loadChoices(job, signal) {
  const get = (route) => getJson(jobPath(job.id, route), {}, signal);
  // Without a choice of its own, the job's nearest miss is the curve's last step.
  if (!job.result) return [null, (await get("curve")).points.at(-1)?.candidate];
  const tree = await get("tree").catch((error) => error.status !== 409 && Promise.reject(error));
  return [tree || null, job.result.candidate];
}

/** `overview` and `reading` go in the side's first and last panes. */
export function workspace(job, [tree, own], linked, { overview, reading }, signal) {
  const [view, descriptions, trouble] = [viewOf(job), new Map(), html("div")];
  const canSteer = Boolean(tree) && hasTable(job);
  const canLabel = hasClasses(job) && hasTable(job);
  let partition = { candidate: own, clusters: [] };
  const shown = () => partition;
  const showLevel = (wanted) => show(wanted === job.result.n_clusters ? own : `k${wanted}`);

  const names = clusterNames(job, rename);
  const scatter = scatterPanel(job, view, pick, signal);
  const heat = heatMap(pick);
  const list = clusterList(view, pick, (listed) => heat.show(listed, partition.profile));
  const details = clusterPanel(job, names, canSteer, signal);
  const ticks = canSteer || canLabel ? tickBar(job, view, shown, signal) : null;
  const rows = rowPanel(job, names, ticks, scatter.lightUp, signal);
  const levels = tree && levelsPanel(job, tree, showLevel);
  const curve = (!job.result || job.settings.preset === "paper") && curvePanel(job, show, signal);
  const across = [hasSamples(job) && compositionPanel, comparisonPanel]
    .filter((make) => make && hasTable(job)).map((make) => make(job, signal));
  const asked = {
    Questions: canSteer && questionsPanel(job, view, shown, signal),
    Labels: canLabel && suggestionsPanel(job, names, ticks, shown, signal),
  };
  const matches = hasTable(job) && !hasClasses(job) && matchesPanel(job, view, names, signal);
  const away = handover(job, names, shown, scatter.view, signal);
  const side = tabs({
    Overview: [overview, levels?.element, curve && curve.element],
    Cluster: details.element,
    Questions: asked.Questions && asked.Questions.element,
    Labels: asked.Labels && asked.Labels.element,
    Match: matches && matches.element,
    Compare: [heat.element, across.map(({ element }) => element)],
    Columns: reading,
  }, opened);

  function opened(title, isAsked) {
    view.tab = title;
    if (!asked[title] || !partition.clusters.length) return;
    asked[title].open();
    if (isAsked) asked[title].element.focus();
  }

  function select(cluster, row) {
    view.selected = cluster;
    list.markSelected(cluster);
    scatter.singleOut(cluster);
    details.show(partition, cluster);
    rows.show(partition, cluster, row);
  }

  function pick(cluster, row) {
    select(cluster, row);
    if (!asked[view.tab] && !["Match", "Compare"].includes(view.tab)) side.open(cluster ? "Cluster" : "Overview");
  }

  function rename() {
    for (const cluster of partition.clusters) cluster.name = names.nameOf(cluster);
    list.show(partition.clusters);
    scatter.show(partition);
    ticks?.update();
  }

  async function describe(candidate) {
    if (!descriptions.has(candidate)) {
      const parameters = { ...asking(candidate), profile: PROFILED_COLUMNS };
      descriptions.set(candidate, await getJson(jobPath(job.id, "clusters"), parameters, signal));
    }
    const { clusters, profile } = descriptions.get(candidate);
    const marked = clusters.map((one, place) => ({ ...one, place, mark: markOf(one.label, place) }));
    return { candidate, clusters: marked, profile };
  }

  /** In another job a cluster is known by its label or name, and at another level by its node. */
  function successor(isFirst) {
    const was = view.selected ?? {};
    const find = (key) => partition.clusters.find((one) => one[key] === (was[key] ?? NaN));
    return (isFirst ? (find("label") ?? find("name")) : find("node")) ?? null;
  }

  let latest;
  async function show(candidate) {
    const [mine, isFirst] = [(latest = {}), !partition.clusters.length];
    fill(trouble);
    list.element.ariaBusy = details.element.inert = true;
    try {
      const described = await describe(candidate);
      if (mine !== latest || signal.aborted) return;
      names.show((partition = described));
      rename();
      select(successor(isFirst));
      const query = candidate === own && !segments ? "" : `?${new URLSearchParams({ candidate })}`;
      history.replaceState(null, "", `#/jobs/${job.id}${query}`);
      levels?.show(partition.clusters.length);
      if (curve) curve.markShown(candidate);
      away.update();
      if (matches) matches.show(partition);
      across.forEach((panel) => panel.show(partition));
      if (!isFirst) announce(`Showing ${count(partition.clusters.length, "cluster")}.`);
    } catch (error) {
      if (mine !== latest) return;
      showProblemIn(trouble, "The clusters could not be loaded", () => show(own))(error);
    }
    list.element.ariaBusy = details.element.inert = false;
  }

  const element = html("div", { class: "workspace" },
    list.element, scatter.element, side.element, rows.element);
  const turn = button("Hand over", () => {
    [element.hidden, away.element.hidden] = [away.element.hidden, element.hidden];
    fill(turn, element.hidden ? "Back to the clusters" : "Hand over");
  });
  const segments = tree && segmentCount(job);
  return {
    /** Resolves when there is something to see. */
    ready: show(linked ?? (segments ? `k${segments}` : own)),
    reveal: () => side.open(view.tab),
    undo: (canSteer || job.refined_from) && undoButtons(job, signal),
    exits: [turn, mainDownload(job, () => partition.candidate, trouble)],
    showLevel: tree && ((wanted) => showLevel(Math.min(wanted, (tree.nodes.length + 1) / 2))),
    showSuggestions: canLabel && (() => side.open("Labels")),
    elements: [trouble, element, away.element],
  };
}
