// Between choosing a table and running it: how its columns are read, and the settings.

import { columnTable, describeDataset } from "./columns.js";
import { button, fill, heading, hint, html, panel, saveFile, showProblemIn } from "./dom.js";
import { ExampleFile, sendDraft } from "./drafts.js";
import { bytes, jobName, percent } from "./format.js";
import { settingsFields, useControl, weightControl } from "./settings-form.js";
import { noteList, warningList } from "./warnings.js";

// A preview sends the whole file, so a larger one is previewed only on request.
const MOST_BYTES_UNASKED = 30e6;
const MOST_CELLS_UNASKED = 5e6;

export function showSetup(view, draft, signal) {
  const { file, job, settings } = draft;
  const source = file ? bytes(file.size) : "The stored table";
  const [facts, fields] = [html("span", {}, source), html("div", { class: "fields" })];
  const [trouble, columns, notes] = [html("div"), html("div"), html("div")];
  const run = html("button", { class: "primary large" }, "Find clusters");
  let reading = new AbortController();
  let isSending = false;
  let runs = 0;

  const remedyOf = ({ remedy }) => remedy && [remedy.action, () => {
    Object.assign(settings, remedy.settings);
    fill(fields, settingsFields(settings, onChange));
    if (!Object.values(remedy.settings).includes(null)) return preview();
    return fields.querySelector("textarea").focus();
  }];

  function showColumns({ dataset, warnings }) {
    const focused = document.activeElement.ariaLabel;
    const scrolled = columns.querySelector(".scroll")?.scrollTop ?? 0;
    const searched = columns.querySelector("input")?.value;
    fill(facts, `${source} · ${describeDataset(dataset)}`);
    fill(columns, columnTable(dataset.columns, {
      "Use as": (column) => useControl(settings, column, preview),
      Weight: (column) => weightControl(settings, column),
    }));
    fill(notes, warningList(warnings, remedyOf), noteList(warnings, remedyOf));
    if (searched) {
      Object.assign(columns.querySelector("input"), { value: searched })
        .dispatchEvent(new Event("input"));
    }
    columns.querySelector(".scroll").scrollTop = scrolled;
    [...columns.querySelectorAll("select, input")].find((to) => to.ariaLabel === focused)?.focus();
  }

  async function preview() {
    reading.abort();
    const mine = (reading = new AbortController());
    // A late preview must not wipe the reason why a run was refused meanwhile.
    const runsBefore = runs;
    const hasTable = columns.querySelector("table");
    if (!hasTable) fill(columns, html("p", { class: "waiting" }, "Reading the table…"));
    columns.ariaBusy = true;
    try {
      // These two do not change how a table is read, and are checked when it is run.
      const { n_clusters, min_cluster_fraction, ...others } = settings;
      const either = AbortSignal.any([signal, mine.signal]);
      showColumns(await sendDraft({ ...draft, settings: others }, true, either));
      if (runs === runsBefore) fill(trouble);
    } catch (error) {
      if (!hasTable && !mine.signal.aborted) fill(columns, hint("The columns could not be read."));
      showProblemIn(trouble, "The table cannot be used like this")(error);
    }
    if (mine === reading) columns.ariaBusy = false;
  }

  async function onsubmit(event) {
    event.preventDefault();
    if (isSending) return;
    isSending = run.ariaDisabled = true;
    runs += 1;
    const onProgress = (share) =>
      fill(run, share < 1 ? `Sending… ${percent(share)}` : "Reading the table…");
    await sendDraft(draft, false, signal, onProgress)
      .then(({ id }) => (location.hash = `#/jobs/${id}`))
      .catch(showProblemIn(trouble, "The job could not start"));
    isSending = run.ariaDisabled = false;
    fill(run, "Find clusters");
    if (!signal.aborted) trouble.scrollIntoView({ block: "nearest" });
  }

  const isSmall = file
    ? file.size <= MOST_BYTES_UNASKED
    : (job.dataset.sample_rows ?? job.dataset.n_rows) * job.dataset.n_features <= MOST_CELLS_UNASKED;
  const onChange = () => (isSmall || columns.querySelector("table")) && preview();
  const [away, exit] = file ? ["#/", "Choose another"] : [`#/jobs/${job.id}`, "Back to the job"];
  fill(fields, settingsFields(settings, onChange));
  fill(view,
    html("header", { class: "title" },
      html("div", {}, heading(file?.name ?? jobName(job)), html("p", { class: "facts" }, facts)),
      html("div", { class: "actions" },
        file instanceof ExampleFile && button("Save this example", () => saveFile(file, file.name)),
        html("a", { class: "button", href: away }, exit))),
    trouble,
    html("div", { class: "setup" },
      // First, or the keyboard would have to pass every column to reach the button.
      panel("Settings", {}, html("form", { onsubmit }, fields, run)),
      panel("How the columns are read", {}, columns, notes)));
  if (isSmall) preview();
  else {
    fill(columns,
      hint("A preview has to read all of this large table. The job will list the columns too."),
      button("Preview the columns", preview));
  }
}
