// A draft is a table and the settings chosen for it. The table is a file, or a job's stored one.

import { asking, jobPath, postJson, upload } from "./api.js";
import { html } from "./dom.js";

// The service keeps a table's cells, and not its file, so to change these takes the file again.
const FILE_SETTINGS = [
  "encoding", "delimiter", "header", "skip_rows", "sheet",
  "input", "obsm", "layer", "transpose", "compensate", "group_by", "bipartite", "all_files",
];
const files = new Map();
let current = null;

/** A file that came from the service, and that the user therefore has no copy of. */
export class ExampleFile extends File {}

/** The one file that was chosen, or several that stand as one. */
export function chosenFiles([...parts]) {
  const size = parts.reduce((sum, part) => sum + part.size, 0);
  return parts.length > 1 ? { name: `${parts.length} files`, size, parts } : parts[0];
}

export const currentDraft = () => current;

function edit(draft, hash) {
  current = draft;
  if (location.hash === hash) dispatchEvent(new HashChangeEvent("hashchange"));
  else location.hash = hash;
}

export const editDraft = (file, settings = {}) =>
  edit({ file, settings: { ...settings } }, "#/new");

// A destination is written once, so the next job does not take it over.
const settingsOf = ({ given_settings: given }) =>
  Object.fromEntries(Object.entries(given ?? {}).filter(([name]) => name !== "destination"));

export const jobDraft = (job) =>
  current?.job?.id === job.id ? current : { job, settings: settingsOf(job) };

export const fileOf = (job) => files.get(job.id);

// A job that met no δ has failed, but its candidates can still be explored.
export const hasCandidates = (job) => job.result || job.error?.code === "no_feasible_partition";

export const hasTable = (job) => Boolean(job.given_settings && hasCandidates(job));

const needsFile = (job, settings) =>
  !hasTable(job) || Boolean(settings.follows) ||
  FILE_SETTINGS.some((name) => `${settings[name]}` !== `${job.given_settings[name]}`);

/** Opens a job's settings with these changes. It asks for the file if it must. */
export function editSettings(job, changes = {}) {
  const settings = { ...settingsOf(job), ...changes };
  if (!needsFile(job, settings)) edit({ job, settings }, `#/jobs/${job.id}/settings`);
  else if (fileOf(job)) editDraft(fileOf(job), settings);
  else {
    const onchange = ({ target }) => editDraft(chosenFiles(target.files), settings);
    html("input", { type: "file", multiple: true, onchange }).click();
  }
}

/** Runs a job again with a warning's remedy, or opens its settings if that leaves a choice. */
export function applyRemedy(job, changes, signal) {
  const isWhole = !Object.values(changes).includes(null);
  if (isWhole && !needsFile(job, { ...job.given_settings, ...changes })) {
    return refineJob(job, { settings: changes }, null, signal);
  }
  return editSettings(job, changes);
}

/** Resolves to the new job or, for a preview, to how the table would be read. */
export async function sendDraft({ job, file, settings }, isPreview, signal, onProgress) {
  if (job && needsFile(job, settings) && !job.refined_from) file = fileOf(job);
  if (!file) {
    const dropped = Object.keys(job.given_settings).map((name) => [name, null]);
    const body = { settings: { ...Object.fromEntries(dropped), ...settings } };
    return postJson(jobPath(job.id, "refine"), { preview: isPreview || null }, body, signal);
  }
  const answer = await upload(isPreview ? "preview" : "jobs", file, settings, signal, onProgress);
  if (!isPreview) files.set(answer.id, file);
  return answer;
}

export async function refineJob(job, body, candidate, signal) {
  const { id } = await postJson(jobPath(job.id, "refine"), asking(candidate), body, signal);
  location.hash = `#/jobs/${id}`;
}
