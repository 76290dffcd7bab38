// "Are these two alike?", answered from the keyboard. Each round of answers makes a new job.

import { asking, getJson, jobPath } from "./api.js";
import { busyButton, button, fill, hint, html, showProblemIn } from "./dom.js";
import { cell, count, rowName } from "./format.js";
import { tellingFirst } from "./row-table.js";
import { steer } from "./steering.js";

const [ROUND, MOST_ASKED, MOST_COLUMNS] = [5, 100, 40];
const KEYS = { y: "together", n: "apart", s: "skip", backspace: "back" };

export function questionsPanel(job, view, shown, signal) {
  const [body, trouble] = [html("div", { class: "stack" }, hint("Loading…")), html("div")];
  const skipped = (view.skipped ??= new Set());
  const used = new Set(job.dataset.columns.filter((one) => one.used).map(({ name }) => name));
  let [candidate, questions, answers, nGiven] = [null, [], [], 0];

  function sideBySide({ members }) {
    const clusters = members.map(({ label }) => shown().clusters.find((one) => one.label === label));
    const telling = clusters.flatMap((cluster) => cluster?.distinguishing_columns ?? []);
    const all = tellingFirst(members[0], { distinguishing_columns: telling });
    // Texts first. Numbers such as an embedding's say nothing, so then any words are shown.
    const isWordy = (name) => members.some(({ values }) => `${values[name]}`.split(" ").length > 3);
    const names = all.filter((name) => used.has(name) || isWordy(name))
      .sort((one, other) => isWordy(other) - isWordy(one));
    const line = (name) => html("tr", {},
      html("th", { scope: "row" }, html("span", {}, name)),
      members.map(({ values }) => html("td", {}, cell(values[name]))));
    return html("table", { class: "two" },
      html("thead", {}, html("tr", {}, html("td"),
        members.map((row) => html("th", { scope: "col" }, rowName(row))))),
      html("tbody", {}, (names.length ? names : all).slice(0, MOST_COLUMNS).map(line)));
  }

  const given = (kind) => questions.filter((_, at) => answers[at] === kind).map(({ rows }) => rows);
  const nAnswered = () => answers.filter((one) => one !== "skip").length;
  const apply = () =>
    steer(job, { together: given("together"), apart: given("apart") }, candidate, signal);

  async function answer(kind) {
    if (element.ariaBusy === "true" || (kind !== "back" && !questions[answers.length])) return;
    if (kind === "skip") skipped.add(`${questions[answers.length].rows}`);
    if (kind === "back") answers.pop();
    else answers.push(kind);
    element.focus();
    if (nAnswered() < ROUND && answers.length < questions.length) return draw();
    await work(nAnswered() ? apply : load);
  }

  async function work(task) {
    element.ariaBusy = true;
    fill(trouble);
    await task().catch(showProblemIn(trouble, "That did not work", () => work(task)));
    element.ariaBusy = false;
  }

  function draw() {
    const question = questions[answers.length];
    const key = (text, kind, name) =>
      button([text, html("kbd", {}, name)], () => answer(kind), { "aria-label": text });
    if (!question) return fill(body, hint("There is nothing more to ask."));
    fill(body,
      html("header", {},
        html("h2", {}, "Do these two belong together?"),
        html("small", { role: "status" }, `${nAnswered() + 1} of ${ROUND}`,
          nGiven > 0 && ` · ${count(nGiven, "earlier answer")}`)),
      html("div", { class: "actions" },
        key("Yes", "together", "Y"), key("No", "apart", "N"), key("Skip", "skip", "S"),
        answers.length > 0 && key("Back", "back", "⌫"),
        nAnswered() > 0 && busyButton("Apply now", apply, trouble, { class: "quiet" })),
      sideBySide(question));
  }

  async function load() {
    const mine = (candidate = shown().candidate);
    const asked = { ...asking(mine), limit: Math.min(2 * ROUND + skipped.size, MOST_ASKED) };
    const found = await getJson(jobPath(job.id, "questions"), asked, signal);
    if (mine !== candidate) return;
    questions = found.questions.filter(({ rows }) => !skipped.has(`${rows}`));
    [answers, nGiven] = [[], found.together.length + found.apart.length];
    draw();
  }

  function onkeydown(event) {
    const kind = KEYS[event.key.toLowerCase()];
    if (!kind || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    answer(kind);
  }

  const element = html("div", { id: "questions", class: "stack", tabindex: -1, onkeydown },
    trouble, body);
  return { element, open: () => candidate === shown().candidate || work(load) };
}
