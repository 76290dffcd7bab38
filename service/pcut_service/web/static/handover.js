// The second view of a finished job: all that can be taken away.

import { html } from "./dom.js";
import { hasTable } from "./drafts.js";
import { exportPanel } from "./export.js";
import { modelPanel } from "./models.js";
import { rulesPanel } from "./rules.js";

const isTestable = ({ used, role }) => used && ["numeric", "category"].includes(role);

/** `shown` gives the partition on show, and `plotView` what the plot shows of it. */
export function handover(job, names, shown, plotView, signal) {
  const shownCandidate = () => shown().candidate;
  const exports = exportPanel(job, shownCandidate, plotView);
  const rules = hasTable(job) && job.dataset.columns.some(isTestable) &&
    rulesPanel(job, names, shownCandidate, signal);
  const element = html("div", { class: "pair", id: "handover", hidden: true },
    exports.element,
    html("div", { class: "stack" },
      job.settings.input !== "edges" && modelPanel(job, shown, signal), rules && rules.element));
  return { element, update: () => [exports, rules].forEach((part) => part && part.update()) };
}
