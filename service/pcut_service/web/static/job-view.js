// One job, from the queue to its results.

import { followJob, getJson, jobPath, request } from "./api.js";
import { changesPanel } from "./changes.js";
import { columnTable, describeDataset } from "./columns.js";
import { announce, button, fill, heading, html, panel, problemBox, showProblemIn } from "./dom.js";
import { applyRemedy, editSettings, fileOf, hasCandidates, hasTable, jobDraft } from "./drafts.js";
import { count, duration, jobName, moment } from "./format.js";
import { refreshHistory } from "./history.js";
import { progressPanel } from "./progress.js";
import { showSetup } from "./setup-view.js";
import { noteList, warningList } from "./warnings.js";
import { loadChoices, workspace } from "./workspace.js";

const ABOUT_LABELS = { labels_contradicted: "Check the labels", unreached_rows: "Name more rows" };

export async function showJob(view, id, { candidate, isEditing }, signal) {
  // After a correction, the clusters stay in view until the new ones are ready.
  const earlier = view.querySelector(".workspace");
  if (earlier) earlier.ariaBusy = earlier.inert = true;
  else fill(view, html("p", { class: "waiting" }, "Loading the job…"));
  try {
    const job = await getJson(jobPath(id), {}, signal);
    if (isEditing && hasTable(job)) showSetup(view, jobDraft(job), signal);
    else await follow(view, job, candidate, signal);
  } catch (error) {
    const again = () => showJob(view, id, { candidate, isEditing }, signal);
    showProblemIn(view, "This job cannot be shown", error.status !== 404 && again)(error);
  }
}

function origin({ job, cluster }) {
  const link = html("a", { href: `#/jobs/${job}` }, "an earlier job");
  return [cluster === null ? " · refined from " : ` · cluster ${cluster} of `, link];
}

async function follow(view, job, candidate, signal) {
  const facts = html("p", { class: "facts" });
  const showFacts = () =>
    fill(facts, describeDataset(job.dataset), job.refined_from && origin(job.refined_from));
  const actions = html("div", { class: "actions" });
  const [trouble, body] = [html("div"), html("div", { class: "stack" })];
  const reveal = () => fill(view,
    html("header", { class: "title" }, html("div", {}, heading(jobName(job)), facts), actions),
    trouble, body);

  if (!job.finished_at) {
    showFacts();
    const progress = progressPanel(job);
    const cancel = () => request(jobPath(job.id, "cancel"), {}, { method: "POST" })
      .catch(showProblemIn(trouble, "The job could not be canceled"));
    fill(actions, button("Cancel job", cancel));
    fill(body, progress.element, warningList(job.warnings, () => null), readingPanel(job));
    reveal();
    job = await followJob(job.id, signal, progress.show);
    announce(job.result ? `Found ${count(job.result.n_clusters, "cluster")}.` : "The job ended.");
    refreshHistory();
  }

  const choices = hasCandidates(job) ? await loadChoices(job, signal) : null;
  const changes = job.result && job.settings.follows && (await changesPanel(job, signal));
  const [notes, overview] = [html("div"), html("div", { class: "stack" })];
  const reading = readingPanel(job, notes);
  const space = choices?.[1] && workspace(job, choices, candidate, { overview, reading }, signal);
  await space?.ready;
  signal.throwIfAborted();

  function remedyOf({ code, level, summary, detail, remedy }) {
    if (code in ABOUT_LABELS && space?.showSuggestions) {
      return [ABOUT_LABELS[code], space.showSuggestions];
    }
    const wanted = remedy?.settings.n_clusters;
    if (wanted && space?.showLevel) return [remedy.action, () => space.showLevel(wanted)];
    if (remedy) return [remedy.action, () => applyRemedy(job, remedy.settings, signal)];
    const hasAdvice = level === "warning" && summary !== detail;
    return hasAdvice && ["Open the settings", () => editSettings(job)];
  }

  showFacts();
  const seconds = Object.values(job.timings).reduce((sum, part) => sum + part, 0);
  if (job.result) facts.append(` · took ${duration(seconds)}`);
  facts.append(` · kept until ${moment(job.expires_at)}`);
  fill(notes, noteList(job.warnings, remedyOf));
  fill(actions,
    space?.undo,
    (hasTable(job) || fileOf(job)) && button("Change settings", () => editSettings(job)),
    button("Delete", () => remove(job).catch(showProblemIn(trouble, "The job was not deleted"))),
    space?.exits);
  fill(overview,
    job.error && problemBox("The job failed", job.error.detail),
    job.status === "canceled" && problemBox("The job was canceled", "It has no results."),
    warningList(job.warnings, remedyOf),
    changes);
  fill(body, space?.elements ?? [overview, reading]);
  reveal();
  // After the heading has taken the focus.
  queueMicrotask(() => space?.reveal());
}

async function remove(job) {
  if (!confirm(`Delete ${jobName(job)} and its results?`)) return;
  await request(jobPath(job.id), {}, { method: "DELETE" });
  location.replace("#/");
}

const readingPanel = (job, notes) =>
  panel("How the table was read", { id: "reading" }, notes, columnTable(job.dataset.columns));
