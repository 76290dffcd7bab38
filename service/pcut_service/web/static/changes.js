// What has changed since the model that a job follows.

import { getJson, jobPath } from "./api.js";
import { hint, html, panel } from "./dom.js";
import { clusterName, count, digits, percent, whole } from "./format.js";

const STATUSES = ["new", "gone", "split", "merged", "continued"];

/** Resolves to a panel, and gives the job its clusters' `names`. */
export async function changesPanel(job, signal) {
  const { model, clusters } = await getJson(jobPath(job.id, "changes"), {}, signal);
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
  return panel(`What changed since the model ${model}`, { id: "changes" },
    hint(`${tally.join(", ")}.`),
    html("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": "Changes" },
      html("table", {},
        html("thead", {}, html("tr", {}, titles.map((text) => html("th", { scope: "col" }, text)))),
        html("tbody", {}, STATUSES.flatMap(having).map(row)))));
}
