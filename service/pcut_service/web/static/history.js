// The list of past jobs.

import { getJson } from "./api.js";
import { button, fill, hint, html } from "./dom.js";
import { count, jobName, moment } from "./format.js";
import { sizeBar } from "./marks.js";

const PAGE = 12;
const MOST_LISTED = 1000;
const POLL_MILLISECONDS = 3000;
const box = document.getElementById("history");
let limit = PAGE;
let asking = new AbortController();
let timer;

function entry(job) {
  const href = `#/jobs/${job.id}`;
  const outcome = job.result ? count(job.result.n_clusters, "cluster") : job.status;
  return html("li", {},
    html("a", { href, "aria-current": location.hash.startsWith(href) && "page" },
      html("span", { class: "name" }, jobName(job)),
      html("time", { datetime: job.created_at }, moment(job.created_at)),
      html("span", { class: "facts" },
        job.refined_from && "↳ ",
        job.dataset.n_rows > 0 && `${count(job.dataset.n_rows, "row")} · `,
        html("span", { class: job.status }, outcome)),
      job.result && sizeBar(job.result.cluster_sizes, job.result.classes)));
}

function showOlder() {
  limit = Math.min(limit + 2 * PAGE, MOST_LISTED);
  refreshHistory();
}

function show({ jobs, next }) {
  const stops = () => [...box.querySelectorAll("a, button")];
  const focused = stops().indexOf(document.activeElement);
  fill(box,
    jobs.length ? html("ul", {}, jobs.map(entry)) : hint("Jobs that you run are listed here."),
    next && limit < MOST_LISTED && button("Older jobs", showOlder, { class: "quiet" }));
  stops()[focused]?.focus();
}

export async function refreshHistory() {
  clearTimeout(timer);
  asking.abort();
  asking = new AbortController();
  try {
    const page = await getJson("jobs", { limit }, asking.signal);
    show(page);
    if (page.jobs.some((job) => !job.finished_at)) {
      timer = setTimeout(refreshHistory, POLL_MILLISECONDS);
    }
  } catch (error) {
    if (error.name === "AbortError") return;
    fill(box, hint(error.message), button("Try again", refreshHistory, { class: "quiet" }));
  }
}
