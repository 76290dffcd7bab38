// The user's own topics or types, set against the clusters in a dot plot.

import { asking, jobPath, postJson } from "./api.js";
import { busyButton, button, fill, hint, html } from "./dom.js";
import { percent } from "./format.js";

/** From lines such as "T cell: CD3D, CD3E". A name alone is its own term. */
function vocabularyOf(text) {
  const lines = text.split("\n").map((line) => line.trim().split(/:(.*)/)).filter(([name]) => name);
  if (!lines.length) throw new Error("Type a name on each line, with its terms after a colon.");
  return Object.fromEntries(lines.map(([name, terms]) => [name.trim(), (terms || name).split(",")]));
}

function dot({ term, share, score }) {
  const size = `${2 + 14 * Math.sqrt(share)}px`;
  const title = `${term}: in ${percent(share)} of its rows, with a score of ${score}`;
  return html("td", {}, html("span",
    { class: "dot", role: "img", title, "aria-label": title, style: { width: size, height: size, opacity: 0.15 + 0.85 * score } }));
}

export function matchesPanel(job, view, names, signal) {
  const body = html("div", { class: "stack" });
  const isText = job.dataset.columns.some(({ role, used }) => used && role === "text");
  const typed = html("textarea", {
    rows: 4,
    "aria-label": "Your names, each with its terms",
    placeholder: isText ? "Refund: money back, return\nLost card" : "T cell: CD3D, CD3E\nB cell: MS4A1",
    oninput: () => (view.vocabulary = typed.value),
  }, view.vocabulary);
  let partition;

  /** Clusters that match one name are numbered. */
  function accept(found, state) {
    const seen = new Map();
    found.forEach(({ match }, place) => {
      if (match === null) return;
      seen.set(match, (seen.get(match) ?? 0) + 1);
      names.save(partition.clusters[place], seen.get(match) > 1 ? `${match} ${seen.get(match)}` : match, state);
    });
  }

  async function match() {
    const asked = partition;
    const { clusters, unknown_terms: unknown } = await postJson(
      jobPath(job.id, "matches"), asking(asked.candidate), vocabularyOf(typed.value), signal);
    if (asked !== partition) return;
    const state = html("small", { role: "status" });
    const line = ({ label, match: name, terms }) =>
      html("tr", {}, html("th", { scope: "row" }, names.tag(label)), html("td", {}, name ?? "none"), terms.map(dot));
    fill(body,
      clusters.some((one) => one.match !== null) && html("div", { class: "actions" },
        button("Use the matches as names", () => accept(clusters, state), { class: "primary" }), state),
      html("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": "Matches" },
        html("table", { class: "dots" },
          html("thead", {}, html("tr", {}, html("td"), html("th", { scope: "col" }, "Match"),
            clusters[0].terms.map(({ name, term }) => html("th", { scope: "col", title: name }, html("span", {}, term))))),
          html("tbody", {}, clusters.toSorted((one, other) => other.score - one.score).map(line)))),
      hint("A larger dot means more of the cluster's rows, and a darker one a better fit.",
        unknown.length > 0 && ` The table lacks ${unknown.join(", ")}.`));
  }

  function show(shown) {
    partition = shown;
    fill(body);
  }

  const element = html("div", { class: "stack", id: "matches" },
    hint(`Which of your own ${isText ? "topics" : "types"} is each cluster? Type one on each line.`),
    typed, html("div", {}, busyButton("Match", match, body)), body);
  return { element, show };
}
