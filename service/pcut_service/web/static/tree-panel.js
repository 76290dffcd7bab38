// The main control: how finely the job's tree is cut.

import { button, hint, html, panel, svg } from "./dom.js";
import { count, whole } from "./format.js";
import { colorOf } from "./marks.js";

const [LEAST_BARS, MOST_BARS] = [3, 5];
const LEAST_STEP = 1.3;
const EVEN_PART = 0.3;
const LEAST_REACH = 20;

/** The levels that get a bar: the job's own, the best that differ much from it, and a finer one. */
function barLevels({ levels, result, nLeaves }) {
  const counts = [result.n_clusters];
  const best = levels.toSorted((one, other) => (other.score ?? 0) - (one.score ?? 0));
  for (const { n_clusters: count } of best) {
    const isNew = counts.every((other) => Math.abs(Math.log(count / other)) > Math.log(LEAST_STEP));
    if (isNew && counts.length < MOST_BARS - 1) counts.push(count);
  }
  do counts.push(Math.min(2 * Math.max(...counts), nLeaves));
  while (counts.length < LEAST_BARS);
  return [...new Set(counts)].sort((one, other) => one - other);
}

/** Each node's stretch of the bar, as [start, width]. Part of the bar is dealt out evenly among
 * the finest bar's clusters, or a rare one would have no width. */
function stretches(tree, finest) {
  const even = (EVEN_PART * tree.nodes[0].size) / finest;
  const parts = tree.clusters(tree.level(finest));
  const widths = new Map(parts.map(({ id, size }) => [id, size + even]));
  for (const { id, children } of tree.nodes.slice(0, finest - 1).reverse()) {
    widths.set(id, widths.get(children[0].id) + widths.get(children[1].id));
  }
  const found = [[0, 100]];
  for (const node of tree.nodes.filter(({ children }) => children.length)) {
    const [[start, width], [first, second]] = [found[node.id], node.children];
    const share = node.id < finest - 1
      ? widths.get(first.id) / widths.get(node.id)
      : first.size / node.size;
    found[first.id] = [start, width * share];
    found[second.id] = [start + width * share, width * (1 - share)];
  }
  return found;
}

/** `choose` takes a cut. */
export function treePanel(job, tree, choose) {
  const counts = barLevels(tree);
  const places = stretches(tree, counts.at(-1));
  const own = job.result.n_clusters;
  const pick = (wanted) => choose(tree.level(wanted));
  let shown = own;

  function bar(cut) {
    const total = cut.size + 1;
    const part = ({ id, mark }) => svg("rect", {
      x: `${places[id][0]}%`,
      width: `${places[id][1]}%`,
      height: "100%",
      style: { fill: colorOf(mark), strokeWidth: Math.min(30 / total, 1.5) },
    });
    const isOwn = tree.candidateOf(cut) === job.result.candidate;
    const label = count(total, "cluster") + (isOwn ? ", the job's own answer" : "");
    return button([
      html("b", {}, whole(total), isOwn && "★"),
      svg("svg", { "aria-hidden": true }, tree.clusters(cut).map(part)),
    ], () => choose(cut), { class: "level", title: label, "aria-label": label });
  }

  const bars = counts.map((level) => bar(tree.level(level)));
  const ladder = html("div", { class: "levels" }, bars);
  const coarser = button("Coarser", () => pick(counts.findLast((n) => n < shown) ?? shown - 1));
  const finer = button("Finer", () => pick(counts.find((n) => n > shown) ?? shown + 1));
  const slider = html("input", {
    type: "range",
    min: 1,
    "aria-label": "From coarser to finer",
    oninput: () => pick(slider.valueAsNumber),
  });
  const field = html("input", {
    type: "number",
    min: 1,
    max: tree.nLeaves,
    required: true,
    "aria-label": "Clusters to show",
    onchange: () => field.reportValidity() && pick(field.valueAsNumber),
  });
  let extra = null;

  /** `cut` is null for a partition that is not from the tree. */
  function show(cut) {
    shown = cut ? cut.size + 1 : shown;
    const reach = Math.max(LEAST_REACH, counts.at(-1), shown, Number(slider.max));
    slider.max = Math.min(reach, tree.nLeaves);
    slider.value = field.value = shown;
    [coarser.disabled, finer.disabled] = [shown === 1, shown === tree.nLeaves];
    const isLevel = cut && !tree.candidateOf(cut).includes(".");
    const place = isLevel ? counts.indexOf(shown) : -1;
    bars.forEach((one, at) => (one.ariaPressed = at === place));
    extra?.remove();
    if (!cut || place >= 0) return;
    extra = Object.assign(bar(cut), { ariaPressed: true });
    ladder.insertBefore(extra, bars[counts.findIndex((level) => level > shown)] ?? null);
  }

  const chooser = job.settings.n_clusters ? "you" : "PCut";
  const element = panel("Groups within groups", { id: "tree" },
    html("div", { class: "grain" }, coarser, slider, finer, field),
    ladder,
    hint(`Each bar divides the one above it. ★ is what ${chooser} chose.`));
  return { element, show };
}
