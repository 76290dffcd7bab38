// The first view: choose a file or an example.

import { sourceForm } from "./address-form.js";
import { request } from "./api.js";
import { button, fill, heading, hint, html, showProblemIn } from "./dom.js";
import { chosenFiles, editDraft, ExampleFile } from "./drafts.js";
import { modelList } from "./models.js";

const EXAMPLES = [
  {
    name: "customers.csv",
    title: "Customers",
    kind: "Synthetic · 3,000 rows",
    about: "Ids, dates, amounts and categories. One customer in fifty behaves unlike the rest.",
  },
  {
    name: "handwriting.csv",
    title: "Handwriting",
    kind: "Real · 384 rows",
    about: "Zeros, sixes and only 25 sevens, in 8 × 8 pixels. From Alpaydin and Kaynak's digits.",
  },
  {
    name: "crescents.csv",
    title: "Crescents",
    kind: "Synthetic · 1,870 rows",
    about: "Two interlocking arcs that no straight line divides, and a small group beside them.",
  },
  {
    name: "valleys.csv",
    title: "Valleys",
    kind: "Synthetic · 2,200 rows",
    about: "A large group between two small ones. Ask for two clusters, then go finer.",
    settings: { n_clusters: 2 },
  },
];

export function showStart(view, signal) {
  const trouble = html("div");
  const open = async ({ name, settings }) => {
    const response = await request(`static/examples/${name}`, {}, { signal });
    editDraft(new ExampleFile([await response.blob()], name), settings);
  };
  const card = (example) =>
    button(
      [html("strong", {}, example.title), html("small", {}, example.kind), example.about],
      () => open(example).catch(showProblemIn(trouble, "The example could not be loaded")),
      { class: "example" });
  const onchange = ({ target }) => target.files.length && editDraft(chosenFiles(target.files));

  fill(view, html("div", { class: "start" },
    heading("Find the groups in a table, even the rare ones"),
    html("p", { class: "lead" },
      "PCut clusters data whose groups differ greatly in size, and shows what sets each apart."),
    html("label", { class: "drop" },
      html("strong", {}, "Drop a file here"),
      html("span", { class: "button primary" }, "Choose a file"),
      hint("A table (CSV, Excel, Parquet, JSON, SPSS, Stata, SAS), cells (h5ad, 10x, FCS), texts or a graph"),
      hint("Several files are clustered together, with their sample sheet if you add one"),
      html("input", { type: "file", multiple: true, class: "unseen", onchange })),
    sourceForm(signal),
    modelList(signal),
    html("h2", {}, "Or try an example"),
    trouble,
    html("div", { class: "examples" }, EXAMPLES.map(card))));
}
