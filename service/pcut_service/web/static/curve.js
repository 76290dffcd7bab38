// The least cut against δ, and the partitions that its plateaus stand for.

import { getJson, jobPath } from "./api.js";
import { button, fill, hint, html, showProblemIn, svg } from "./dom.js";
import { digits, percent, ticks, whole } from "./format.js";
import { sizeBar } from "./marks.js";

const [WIDTH, HEIGHT] = [340, 190];
const [LEFT, RIGHT, TOP, BOTTOM] = [42, 328, 22, 150];
const SHARES = [0, 1e-4, 0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1];
const MOST_SIZES_NAMED = 5;

const cutText = (cut) =>
  cut > 0 && (cut < 1e-3 || cut >= 1e5) ? cut.toExponential(1).replace(".0", "") : digits(cut, 3);

/** The chart, and a band over each plateau. */
function drawCurve({ points, plateaus }, byId, choose) {
  const widest = points.at(-1).min_cluster_fraction * 1.06;
  // A plateau may lie off the staircase, behind a wider one with a lower cut.
  const hidden = plateaus.filter((flat) =>
    points.every((step) => step.candidate !== flat.candidate));
  const cutOf = ({ candidate }) => byId.get(candidate).cut;
  const highest = Math.max(...points.map(cutOf), ...hidden.map(cutOf)) * 1.12 || 1;
  // A square-root scale leaves room for the plateau of a rare cluster.
  const x = (share) => LEFT + (RIGHT - LEFT) * Math.sqrt(share / widest);
  const y = (cut) => BOTTOM - 5 - (BOTTOM - 5 - TOP) * (cut / highest);
  const text = (content, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, content);

  const shares = [];
  for (const share of SHARES.filter((share) => share <= widest)) {
    if (!shares.length || x(share) - x(shares.at(-1)) > 34) shares.push(share);
  }
  // Where plateaus overlap, the earlier one keeps the room.
  const start = (place) => x(Math.max(plateaus[place].from, plateaus[place - 1]?.to ?? 0));
  const bands = plateaus.map(({ from, to, candidate }, place) =>
    svg("rect", {
      class: "band",
      x: start(place) + 0.5,
      width: Math.max(x(to) - start(place) - 1, 2),
      y: TOP,
      height: BOTTOM - TOP,
      "data-candidate": candidate,
      onclick: () => choose(candidate),
    }, svg("title", {}, `δ from ${percent(from)} to ${percent(to)}`)));
  const stairs = points.map((point) => `V${y(point.cut)}H${x(point.min_cluster_fraction)}`);
  const dashes = hidden.map((flat) => `M${x(flat.from)} ${y(cutOf(flat))}H${x(flat.to)}`);
  const label = "The least cut against δ. The buttons below choose among its plateaus.";
  return svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
    bands,
    ticks(0, highest, 4).map((cut) => [
      svg("path", { class: "grid", d: `M${LEFT} ${y(cut)}H${RIGHT}` }),
      text(cutText(cut), LEFT - 6, y(cut) + 3.5, "end"),
    ]),
    shares.map((share) => text(percent(share), x(share), BOTTOM + 15, "middle")),
    svg("path", { class: "stairs aside", d: dashes.join("") }),
    svg("path", { class: "stairs", d: `M${LEFT} ${y(points[0].cut)}${stairs.join("")}` }),
    text("Smallest cluster allowed (δ)", (LEFT + RIGHT) / 2, HEIGHT - 5, "middle"),
    text("Cut", LEFT - 6, 11, "end"));
}

function partitionButton(job, candidate, plateau, choose) {
  const sizes = candidate.cluster_sizes;
  const named = sizes.length > MOST_SIZES_NAMED
    ? `${whole(Math.max(...sizes))} down to ${whole(Math.min(...sizes))} rows`
    : sizes.map(whole).join(" · ");
  const range = plateau ? `δ ${percent(plateau.from)} to ${percent(plateau.to)} · ` : "";
  return button([
    html("b", {}, named),
    candidate.id === job.result?.candidate && html("span", { class: "tag" }, "PCut's choice"),
    sizeBar(sizes),
    html("small", {}, `${range}cut ${cutText(candidate.cut)}`),
  ], () => choose(candidate.id), { class: "partition", "data-candidate": candidate.id });
}

function offers(job, curve, candidates, choose) {
  const byId = new Map(candidates.map((candidate) => [candidate.id, candidate]));
  const plateaus = new Map(curve.plateaus.map((plateau) => [plateau.candidate, plateau]));
  const own = job.result?.candidate ?? curve.points.at(-1)?.candidate;
  const ids = own && !plateaus.has(own) ? [own, ...plateaus.keys()] : [...plateaus.keys()];
  return [
    curve.points.length > 0 && drawCurve(curve, byId, choose),
    html("div", { class: "partitions" },
      hint(`The cut is how many links a partition severs. A low, wide plateau is a natural division.
        ${ids.length > 1 ? "Pick one to show it." : "No other stood out in this table."}`),
      ids.map((id) => partitionButton(job, byId.get(id), plateaus.get(id), choose))),
  ];
}

/** It is loaded when it is first opened. */
export function curvePanel(job, choose, signal) {
  const body = html("div", { class: "curve" });
  let shown;

  function markShown(candidate) {
    shown = candidate;
    for (const part of body.querySelectorAll("[data-candidate]")) {
      const isShown = part.dataset.candidate === candidate;
      part.classList.toggle("shown", isShown);
      if (part.matches("button")) part.ariaPressed = isShown;
    }
  }

  async function load() {
    try {
      const get = (route) => getJson(jobPath(job.id, route), {}, signal);
      const [curve, { candidates }] = await Promise.all([get("curve"), get("candidates")]);
      fill(body, offers(job, curve, candidates, choose));
      markShown(shown);
    } catch (error) {
      showProblemIn(body, "The curve could not be loaded", load)(error);
    }
  }

  const element = html("details", { class: "panel", ontoggle: () => body.firstChild || load() },
    html("summary", {}, "Other partitions, by the size of their smallest cluster"), body);
  return { element, markShown };
}
