// A running job's stages.

import { announce, fill, html } from "./dom.js";
import { whole } from "./format.js";

const STAGES = {
  list: "Listing the parts",
  sample: "Drawing a sample",
  search: "Seeking rare rows",
  embed: "Turning rows into points",
  correct: "Correcting batches",
  prepare: "Finding neighbours",
  count: "Choosing K",
  sweep: "Cutting graphs",
  select: "Picking the best cut",
  steer: "Applying the corrections",
  label: "Labelling every row",
  write: "Writing the labels",
};

/** `show` takes the job, an event of its progress, or null while the service is out of reach. */
export function progressPanel(job) {
  const counts = job.settings.preset === "paper" && !job.settings.n_clusters;
  const embeds = job.progress.stage === "embed";
  const optional = { count: counts, embed: embeds, correct: Boolean(job.settings.batch_column) };
  const reads = Boolean(job.settings.source && !job.refined_from);
  const writes = Boolean(job.settings.destination);
  Object.assign(optional, { list: reads, sample: reads, search: reads });
  Object.assign(optional, { label: reads || writes, write: writes });
  const stages = job.progress.stage === "steer"
    ? ["steer"]
    : Object.keys(STAGES).filter((name) => optional[name] ?? name !== "steer");
  const steps = stages.map((name) => html("li", {}, STAGES[name]));
  const bar = html("progress", { "aria-label": "Progress of this stage" });
  const status = html("p", { class: "status" });
  let announced;

  function show(event) {
    const isRunning = event?.status === "running";
    const { stage, done, total } = event?.progress ?? {};
    let text = STAGES[stage] ?? "Finishing";
    if (!event) text = "The service is not answering. The job is safe; trying again…";
    else if (event.status === "queued") text = "Waiting for a worker…";
    if (text !== announced) announce((announced = text));
    const graphs = isRunning && stage === "sweep" && `: ${whole(done)} of ${whole(total)}`;
    fill(status, text, graphs);
    if (isRunning && done) bar.value = done / total;
    else bar.removeAttribute("value");
    if (!isRunning) return;
    steps.forEach((step, place) => {
      step.className = place < stages.indexOf(stage) ? "done" : "";
      step.ariaCurrent = stages[place] === stage ? "step" : null;
    });
  }

  show(job);
  const element = html("section", { class: "panel progress" }, status, bar, html("ol", {}, steps));
  return { element, show };
}
