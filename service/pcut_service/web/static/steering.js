// Each correction makes a new job, so the job before it is the undo.

import { asking, jobPath, postJson } from "./api.js";
import { namesSaved } from "./cluster-names.js";
import { button } from "./dom.js";
import { recall, remember } from "./storage.js";

const WAIT = { Prefer: "wait=10" };

/** What the user was looking at. It lasts while the address moves among one table's corrections. */
let view = { jobs: new Set() };

export function viewOf(job) {
  if (!view.jobs.has(job.id)) view = { jobs: new Set([job.id]) };
  return view;
}

function goTo(hash) {
  view.jobs.add(hash.match(/^#\/jobs\/(\w+)/)[1]);
  location.hash = hash;
}

/** Resolves when the new job has taken this one's place on the page. */
export async function steer(job, body, candidate, signal) {
  await namesSaved();
  const { id } = await postJson(jobPath(job.id, "refine"), asking(candidate), body, signal, WAIT);
  remember(`before.${id}`, location.hash);
  remember(`after.${job.id}`, `#/jobs/${id}`);
  goTo(`#/jobs/${id}`);
  await new Promise((resolve) => signal.addEventListener("abort", resolve));
}

export function undoButtons(job, signal) {
  const before = job.refined_from && (recall(`before.${job.id}`) ?? `#/jobs/${job.refined_from.job}`);
  const after = recall(`after.${job.id}`);
  addEventListener("keydown", (event) => {
    const isTyping = event.target.matches("textarea, input:not([type=checkbox])");
    const target = event.shiftKey ? after : before;
    if (event.key.toLowerCase() !== "z" || !(event.ctrlKey || event.metaKey) || isTyping) return;
    event.preventDefault();
    if (target) goTo(target);
  }, { signal });
  return [
    button("Undo", () => goTo(before), { disabled: !before, title: "Ctrl+Z" }),
    after && button("Redo", () => goTo(after), { title: "Ctrl+Shift+Z" }),
  ];
}
