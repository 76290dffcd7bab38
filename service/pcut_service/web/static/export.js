// Taking results away: files, and the commands that do what the page did.

import { destinationForm } from "./address-form.js";
import { currentKey } from "./api-key.js";
import { address, asking, jobPath, request } from "./api.js";
import { namesSaved } from "./cluster-names.js";
import { announce, busyButton, button, fill, hint, html, panel, saveFile } from "./dom.js";
import { ExampleFile, fileOf, hasTable } from "./drafts.js";
import { fileStem } from "./format.js";

const INCLUDE = "confidence,rank";
const FORMATS = { xlsx: "Excel", csv: "CSV", parquet: "Parquet" };
// A workbook comes back as one, and Arrow's types keep best in Parquet. All else is CSV.
const LIKE = { xlsx: "xlsx", xls: "xlsx", ods: "xlsx", parquet: "parquet", arrow: "parquet" };

// Cells and events can go back to their own tools.
const OWN_FORMATS = { h5ad: "h5ad", "10x": "h5ad", fcs: "fcs" };

const isJoined = (job) => job.warnings.some(({ code }) => code === "files_joined");

const mainRoute = (job) => (hasTable(job) ? "table" : "labels");

const quoted = (word) => (/^[\w@./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** A list is comma-separated in a query, unless its items need the JSON form. */
function inQuery(value) {
  if (!Array.isArray(value)) return value instanceof Object ? JSON.stringify(value) : value;
  return value.some((item) => /^\[|,/.test(item)) ? JSON.stringify(value) : value.join(",");
}

function commands(job, candidate) {
  const settings = Object.entries(job.given_settings ?? job.settings);
  const query = Object.fromEntries(settings.map(([name, value]) => [name, inQuery(value)]));
  const curl = currentKey() ? 'curl -H "Authorization: Bearer $PCUT_API_KEY"' : "curl";
  const file = quoted(`@${job.file_name ?? "table.csv"}`);
  const parts = fileOf(job)?.parts?.map(({ name }) => name) ?? ["FIRST", "SECOND"];
  const isForm = isJoined(job) && / and \d+ more$|^\d+ files$/.test(job.file_name);
  let sent = job.settings.source ? "-X POST" : `--data-binary ${file}`;
  if (isForm) sent = parts.map((name) => `-F ${quoted(`file=@${name}`)}`).join(" ");
  const chosen = asking(candidate === job.result?.candidate ? null : candidate);
  const result = address(jobPath(job.id, mainRoute(job)), { format: "csv", ...chosen });
  return [
    `${curl} ${sent} -H 'Prefer: wait=60' ${quoted(address("jobs", query))}`,
    `${curl} -o clusters.csv ${quoted(result)}`,
  ];
}

/** The clipboard's own interface is missing on plain HTTP, except from this machine. */
async function copy(code, trigger) {
  const isCopied = await Promise.resolve()
    .then(() => navigator.clipboard.writeText(code.textContent))
    .then(() => true, () => {
      getSelection().selectAllChildren(code);
      return document.execCommand("copy");
    });
  trigger.textContent = isCopied ? "Copied" : "Press Ctrl+C";
  announce(trigger.textContent);
  setTimeout(() => fill(trigger, "Copy"), 2000);
}

/** It is not a link, which could not send a key. */
async function download(job, route, parameters, ending) {
  await namesSaved();
  const response = await request(jobPath(job.id, route), parameters);
  saveFile(await response.blob(), `${fileStem(job)}-${ending}`);
}

export function mainDownload(job, shownCandidate, trouble) {
  const [route, format] = [mainRoute(job), (hasTable(job) && LIKE[job.dataset.format]) || "csv"];
  const save = () =>
    download(job, route, { ...asking(shownCandidate()), format }, `clusters.${format}`);
  return busyButton(`Download ${job.dataset.sample_rows ? "sample" : route}`, save, trouble, { class: "primary" });
}

export function exportPanel(job, shownCandidate, plotView) {
  const titles = ["Run this job from a terminal", "Fetch this result"];
  const codes = titles.map(() => html("code"));
  const trouble = html("div");
  // No upload makes a refined job.
  const block = (code, place) => (place > 0 || !job.refined_from) &&
    html("div", { class: "command" },
      html("h3", {}, titles[place]),
      button("Copy", ({ currentTarget }) => copy(code, currentTarget),
        { class: "quiet", "aria-label": `Copy: ${titles[place]}` }),
      html("pre", {}, code));
  const offer = (text, route, parameters, ending) => busyButton(text,
    () => download(job, route, { ...asking(shownCandidate()), ...parameters() }, ending), trouble);
  const file = fileOf(job);
  const own = OWN_FORMATS[job.dataset.format];
  const ending = own === "fcs" && isJoined(job) ? "zip" : own;
  const element = panel("Take it with you", { id: "export" },
    job.settings.source && destinationForm(job, shownCandidate),
    hint("One file to read, mail or print. It points to no person."),
    html("div", { class: "actions" }, offer("Report", "report", () => ({}), "report.html")),
    hasTable(job) && [
      hint(`${job.dataset.sample_rows ? "The sample" : "Your own table"}, with a cluster column. `
        + "The workbook also profiles each cluster."),
      html("div", { class: "actions" }, Object.entries(FORMATS).map(([format, name]) =>
        offer(`Table as ${name}`, "table", () => ({ format }), `clusters.${format}`)),
        own && offer(`Cells as ${own}`, "table", () => ({ format: own }), `clusters.${ending}`)),
    ],
    html("div", { class: "actions" },
      offer("Labels and confidence", "labels",
        () => ({ format: "csv", include: INCLUDE }), "labels.csv"),
      offer("Plot as SVG", "plot.svg", () => ({ ...plotView(), color: null }), "plot.svg"),
      file instanceof ExampleFile && button("Example table", () => saveFile(file, file.name))),
    trouble,
    codes.map(block),
    !job.file_name && hint("This job came without a file name. Put yours in place of table.csv."));
  const update = () =>
    commands(job, shownCandidate()).forEach((command, place) => fill(codes[place], command));
  return { element, update };
}
