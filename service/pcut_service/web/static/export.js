// Taking results away: files, and the commands that do what the page did.

import { currentKey } from "./api-key.js";
import { address, jobPath, request } from "./api.js";
import { asking } from "./counts.js";
import { announce, button, fill, hint, html, panel, saveFile, showProblemIn } from "./dom.js";
import { ExampleFile, fileOf, givenSettings } from "./drafts.js";
import { jobName } from "./format.js";

const INCLUDE = "confidence,rank";

const quoted = (word) => (/^[\w@./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** A list is comma-separated in a query, unless its items need the JSON form. */
function inQuery(value) {
  if (!Array.isArray(value)) return value;
  return value.some((item) => /^\[|,/.test(item)) ? JSON.stringify(value) : value.join(",");
}

function commands(job, candidate) {
  const settings = Object.entries(givenSettings(job) ?? job.settings);
  const query = Object.fromEntries(settings.map(([name, value]) => [name, inQuery(value)]));
  const curl = currentKey() ? 'curl -H "Authorization: Bearer $PCUT_API_KEY"' : "curl";
  const file = quoted(`@${job.file_name ?? "table.csv"}`);
  const labels = address(jobPath(job.id, "labels"), {
    format: "csv",
    include: INCLUDE,
    ...asking(candidate === job.result?.candidate ? null : candidate),
  });
  return [
    `${curl} --data-binary ${file} -H 'Prefer: wait=60' ${quoted(address("jobs", query))}`,
    `${curl} -o labels.csv ${quoted(labels)}`,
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
export function downloadButton(text, job, shownCandidate, format, trouble, kind) {
  async function download() {
    const isPlot = format === "svg";
    const response = await request(jobPath(job.id, isPlot ? "plot.svg" : "labels"), {
      ...asking(shownCandidate()),
      ...(isPlot ? {} : { format, include: INCLUDE }),
    });
    const stem = jobName(job).replace(/(\.\w{1,7})?(\.gz)?$/, "");
    saveFile(await response.blob(), `${stem}-${isPlot ? "plot" : "labels"}.${format}`);
  }
  return button(text, async ({ currentTarget }) => {
    currentTarget.ariaBusy = true;
    await download().catch((error) => {
      showProblemIn(trouble, "The download failed")(error);
      trouble.scrollIntoView({ block: "nearest" });
    });
    currentTarget.ariaBusy = false;
  }, { class: kind });
}

export function exportPanel(job, shownCandidate, trouble) {
  const titles = ["Run this job from a terminal", "Fetch these labels"];
  const codes = titles.map(() => html("code"));
  const block = (code, place) =>
    html("div", { class: "command" },
      html("h3", {}, titles[place]),
      button("Copy", ({ currentTarget }) => copy(code, currentTarget),
        { class: "quiet", "aria-label": `Copy: ${titles[place]}` }),
      html("pre", {}, code));
  const file = fileOf(job);
  const formats = { csv: "Labels as CSV", parquet: "Labels as Parquet", svg: "Plot as SVG" };
  const element = panel("Take it with you", { id: "export" },
    hint("One label for each input row, in order, with its confidence and density rank."),
    html("div", { class: "actions" },
      Object.entries(formats).map(([format, text]) =>
        downloadButton(text, job, shownCandidate, format, trouble)),
      file instanceof ExampleFile && button("Example table", () => saveFile(file, file.name))),
    codes.map(block),
    !job.file_name && hint("This job came without a file name. Put yours in place of table.csv."));
  const update = () =>
    commands(job, shownCandidate()).forEach((command, place) => fill(codes[place], command));
  return { element, update };
}
