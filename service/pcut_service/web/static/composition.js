// Each cluster's share by a column's values, and the test between conditions.

import { asking, getJson, jobPath } from "./api.js";
import { isColumn } from "./columns.js";
import { fill, hint, html, panel, select, showProblemIn } from "./dom.js";
import { percent, whole } from "./format.js";

const MOST_SHOWN = 24;
const LIKELY_ROLES = ["sample", "batch", "annotation", "category", "excluded"];

const chance = (value) => (value < 0.001 ? "under 0.001" : value.toPrecision(2));

/** Whether the rows come from several samples, or have notes that may say so. */
export const hasSamples = (job) =>
  job.dataset.columns.some(({ role }) => LIKELY_ROLES.slice(0, 3).includes(role));

export function compositionPanel(job, signal) {
  const columns = job.dataset.columns.filter((one) => isColumn(one) && one.role !== "id");
  const rank = ({ role }) => (LIKELY_ROLES.includes(role) ? LIKELY_ROLES.indexOf(role) : 9);
  const names = columns.toSorted((a, b) => rank(a) - rank(b)).slice(0, 500).map(({ name }) => name);
  const first = columns.find(({ role }) => role === "sample" || role === "batch")?.name ?? "";
  const menu = (name, none, chosen) =>
    select([["", none], ...names.map((one) => [one, one])], chosen, { name, onchange: load });
  const [by, sample] = [menu("by", "Choose a column", first), menu("sample", "No test", "")];
  const body = html("div");
  let partition;
  let asked;
  let answer;

  function bar(cluster, place) {
    const dots = (cluster.sample_shares ?? [])
      .filter((_, at) => answer.samples[at].value === answer.values[place]);
    const most = Math.max(...cluster.shares, ...(cluster.sample_shares ?? []), 1e-9);
    const along = (share) => `${(100 * share) / most}%`;
    return html("td", { title: `${whole(cluster.counts[place])} rows` },
      html("div", { class: "share", "aria-hidden": true },
        html("span", { style: { width: along(cluster.shares[place]) } }),
        dots.map((share) => html("i", { style: { left: along(share) } }))),
      `${percent(cluster.shares[place])} `, html("small", {}, whole(cluster.counts[place])));
  }

  function draw() {
    const values = answer.values.slice(0, MOST_SHOWN);
    const titles = ["Cluster", ...values.map((one) => one ?? "No value"), answer.samples && "q"];
    const row = (cluster, place) =>
      html("tr", { class: cluster.q_value < 0.05 && "differs" },
        html("th", { scope: "row" }, partition.clusters[place]?.name ?? cluster.label),
        values.map((_, at) => bar(cluster, at)),
        answer.samples && html("td", {}, chance(cluster.q_value)));
    fill(body,
      html("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": "Composition" },
        html("table", { class: "columns" },
          html("thead", {}, html("tr", {},
            titles.filter(Boolean).map((text) => html("th", { scope: "col" }, text)))),
          html("tbody", {}, answer.clusters.map(row)))),
      hint("A bar is the cluster's share of that value's rows, on a scale of the cluster's own. ",
        answer.samples && `Each dot is a sample. ${answer.note} `,
        values.length < answer.values.length &&
          `The first ${values.length} of ${whole(answer.values.length)} values are shown.`));
  }

  async function load() {
    const parameters = { ...asking(partition.candidate), by: by.value, sample: sample.value };
    if (JSON.stringify(parameters) === asked) return answer && draw();
    const mine = (asked = JSON.stringify(parameters));
    answer = null;
    if (!by.value) return fill(body);
    try {
      const found = await getJson(jobPath(job.id, "composition"), parameters, signal);
      if (mine !== asked) return;
      answer = found;
      draw();
    } catch (error) {
      if (mine === asked) showProblemIn(body, "These cannot be compared")(error);
    }
  }

  const element = panel("Make-up by sample or condition", { id: "composition" },
    html("div", { class: "actions" },
      html("label", { class: "field" }, "Shares by", by),
      html("label", { class: "field" }, "Test, with replicates in", sample)),
    body);
  return { element, show: (shown) => ((partition = shown), load()) };
}
