// Start a job on a table that stays where it is, and have a job's labels written beside it.

import { postJson } from "./api.js";
import { hint, html, showProblemIn } from "./dom.js";
import { refineJob } from "./drafts.js";

const EXAMPLES = { source: "s3://lake/orders", destination: "s3://lake/labels/monday" };

const field = (title, name, required) =>
  html("label", { class: "field" }, title,
    html("input", { name, required, placeholder: EXAMPLES[name], spellcheck: false }));

function form(fields, action, send) {
  const trouble = html("div");
  const onsubmit = (event) => {
    event.preventDefault();
    const given = [...new FormData(event.target)].filter(([, value]) => value.trim());
    send(Object.fromEntries(given)).catch(showProblemIn(trouble, "The job could not start"));
  };
  return html("form", { class: "addresses", onsubmit }, fields, html("button", {}, action), trouble);
}

async function startAt(settings, signal) {
  const { id } = await postJson("jobs", {}, { settings }, signal);
  location.hash = `#/jobs/${id}`;
}

export const sourceForm = (signal) =>
  html("details", {},
    html("summary", {}, "Or cluster a table where it lies"),
    hint("A file or a folder of Parquet parts, at an address that this service may use."),
    form(
      [field("Source", "source", true), field("Folder for the labels", "destination", false)],
      "Cluster it there",
      (settings) => startAt(settings, signal)));

export const destinationForm = (job, shownCandidate) => [
  hint(job.settings.destination
    ? `Every row's label is in ${job.settings.destination}.`
    : "No labels have been written yet."),
  form(field("New folder for the labels", "destination", true), "Label every row",
    (settings) => refineJob(job, { settings }, shownCandidate())),
];
