// What has changed since the model that a job follows.

import { getJson, jobPath } from "./api.js";
import { hint, html, panel } from "./dom.js";
import { clusterName, count, digits, percent, whole } from "./format.js";
import { meter } from "./marks.js";

const STATUSES = ["new", "gone", "split", "merged", "continued"];
const MOST_COLUMNS = 8;

/** Nothing, for a model with no profile of its columns. */
function driftList(columns) {
  if (!columns.length) return null;
  const drifted = columns.filter((one) => one.drifted);
  const shown = [...drifted, ...columns.filter((one) => !one.drifted)].slice(0, MOST_COLUMNS);
  const entry = ({ name, drift, drifted }) => html("li", {},
    html("span", {}, name),
    meter(drift, `Drift of ${name}`),
    html("span", {}, drift.toFixed(2)),
    html("span", {}, drifted && html("span", { class: "tag drifted" }, "drifted")));
  return html("div", { id: "drift" },
    html("h3", {}, "Drift of the columns"),
    hint(`${drifted.length ? count(drifted.length, "column") : "No column"} clearly drifted. `,
      "At 0 the values are spread as in the model's table, and at 1 they do not overlap.",
      shown.length < columns.length && ` These are ${shown.length} of ${whole(columns.length)}.`),
    html("ol", {}, shown.map(entry)));
}

/** Resolves to a panel, and gives the job its clusters' `names`. */
export async function changesPanel(job, signal) {
  const { model, clusters, columns } = await getJson(jobPath(job.id, "changes"), {}, signal);
  job.names = Object.fromEntries(clusters.map(({ label, name }) => [label, name]));
  const others = (labels, own) =>
    labels.filter((label) => label !== own).map((label) => clusterName(job, label)).join(", ");

  function story({ label, status, sources, successors }) {
    const [from, to] = [others(sources, label), others(successors, label)];
    if (status === "split") return from ? ` from ${from}` : ` off ${to}`;
    return status === "merged" && (from ? ` with ${from}` : ` into ${to}`);
  }

  const share = (size, part) => (size ? `${percent(part)} (${whole(size)})` : "none");
  const points = (change) => Math.abs(change) < 0.0005
    ? "0"
    : `${change < 0 ? "−" : "+"}${digits(Math.round(1000 * Math.abs(change)) / 10, 3)}`;
  const row = (one) => html("tr", {},
    html("th", { scope: "row" }, clusterName(job, one.label)),
    html("td", {}, html("span", { class: `tag ${one.status}` }, one.status), story(one)),
    html("td", {}, share(one.previous_size, one.previous_share)),
    html("td", {}, share(one.size, one.share)),
    html("td", {}, points(one.share_change)));

  const having = (status) => clusters.filter((one) => one.status === status)
    .sort((a, b) => Math.abs(b.share_change) - Math.abs(a.share_change));
  const tally = STATUSES.filter((status) => having(status).length)
    .map((status) => `${count(having(status).length, "cluster")} ${status}`);
  const titles = ["Cluster", "What happened", "Share before", "Share now", "Change, in points"];
  // A drifted column may be the cause of all the rest, so then it comes first.
  const [drift, hasDrifted] = [driftList(columns), columns.some((one) => one.drifted)];
  return panel(`What changed since the model ${model}`, { id: "changes" },
    hint(`${tally.join(", ")}.`),
    hasDrifted && drift,
    html("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": "Changes" },
      html("table", {},
        html("thead", {}, html("tr", {}, titles.map((text) => html("th", { scope: "col" }, text)))),
        html("tbody", {}, STATUSES.flatMap(having).map(row)))),
    !hasDrifted && drift);
}
