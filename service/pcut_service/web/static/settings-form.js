// The controls for a draft's settings. They write to `settings`, and the service does the checking.

import { hint, html, select } from "./dom.js";

const CHOICES = {
  preset: ["Procedure", { "": "Automatic", paper: "As in the paper" }],
  scale: ["Rescale columns", {
    "": "If their units differ",
    none: "Never",
    standard: "By standard deviation",
    robust: "By quartile range",
  }],
  transform: ["Transform values", {
    "": "If they call for it",
    none: "Never",
    log: "Logarithm",
    arcsinh: "Arcsinh",
    counts: "Counts, as shares of each row",
  }],
  compare_by: ["Compare rows by", {
    "": "What shows groups",
    values: "Their values",
    profile: "Their profile, without level and size",
    shape: "Their shape, wherever it lies in time",
    changes: "Their changes from step to step",
  }],
  input: ["Each row is", { "": "A thing to cluster", edges: "A link between two things" }],
  transpose: ["Cluster the file's", { "": "Rows", true: "Columns" }],
  bipartite: ["A link's two ends are", { "": "Of one kind", true: "Of two kinds" }],
  edge_values: ["A link's value is", {
    "": "A similarity",
    distance: "A distance",
    signed: "For or against, by its sign",
  }],
  metric: ["Distance", { "": "Automatic", cosine: "Cosine", haversine: "Along the globe" }],
};
const USES = {
  "": "Automatic",
  exclude: "Leave out",
  categorical: "Categories",
  text_columns: "Text, by meaning",
  id_column: "Row id",
  label_column: "Partial labels",
  weight_column: "Row weights",
  batch_column: "Batch, to correct for",
  group_by: "One label for each value",
  time_column: "Time, within each of those",
};
const LIST_USES = ["exclude", "categorical", "text_columns"];
const WITH_CONTROLS =
  ["n_clusters", "min_cluster_fraction", "column_weights", ...Object.keys({ ...CHOICES, ...USES })];

function set(settings, name, value) {
  if (value === "" || value.length === 0) delete settings[name];
  else settings[name] = value;
}

const field = (title, control) => html("label", { class: "field" }, title, control);

/** A list that was typed among the other settings is still one string. */
function namesIn(settings, use) {
  const value = settings[use] ?? [];
  return LIST_USES.includes(use) && typeof value === "string" ? value.split(",") : [value].flat();
}

/** The part that one column plays. */
export function useControl(settings, { name }, onChange) {
  const has = (use) => namesIn(settings, use).includes(name);
  const onchange = ({ target: { value: chosen } }) => {
    for (const use of Object.keys(USES).filter(Boolean)) {
      if (LIST_USES.includes(use)) {
        const others = namesIn(settings, use).filter((other) => other !== name);
        set(settings, use, use === chosen ? [...others, name] : others);
      } else if (use === chosen || has(use)) set(settings, use, use === chosen ? name : "");
    }
    if (!["", "categorical", "text_columns"].includes(chosen)) setWeight(settings, name, "");
    onChange();
  };
  const attributes = { onchange, "aria-label": `Use ${name} as` };
  return select(Object.entries(USES), Object.keys(USES).find(has) ?? "", attributes);
}

function setWeight(settings, name, value) {
  const others = Object.entries(settings.column_weights ?? {}).filter(([other]) => other !== name);
  const all = value === "" || Number(value) === 1 ? others : [...others, [name, Number(value)]];
  set(settings, "column_weights", all.length ? Object.fromEntries(all) : "");
}

/** How much one column counts. */
export function weightControl(settings, { name, used }) {
  const weight = new Map(Object.entries(settings.column_weights ?? {})).get(name);
  return (used || weight === 0) && html("input", {
    type: "number",
    min: 0,
    step: "any",
    placeholder: 1,
    value: weight,
    title: "How much it counts. At 0 it only describes the clusters.",
    "aria-label": `Weight of ${name}`,
    oninput: ({ target }) => setWeight(settings, name, target.value),
  });
}

/** A number that is shown `factor` times as large as the setting. */
function numberControl(settings, name, factor, attributes) {
  const tidy = (number) => Number(number.toPrecision(12));
  return html("input", {
    type: "number",
    name,
    placeholder: "Automatic",
    value: name in settings && tidy(settings[name] * factor),
    oninput: ({ target }) => set(settings, name, target.value && tidy(target.value / factor)),
    ...attributes,
  });
}

/** Any setting at all, since the service's messages may name any as the remedy. */
function otherControl(settings, onChange) {
  let typed = Object.keys(settings).filter((name) => !WITH_CONTROLS.includes(name));
  const oninput = ({ target }) => {
    for (const name of typed) delete settings[name];
    const pairs = target.value.split("\n").filter((line) => line.trim())
      .map((line) => line.match(/^([^=]*)=?(.*)$/s).slice(1).map((part) => part.trim()));
    typed = pairs.map(([name]) => name);
    Object.assign(settings, Object.fromEntries(pairs));
  };
  const placeholder = "delimiter=semicolon\nskip_rows=2";
  return html("textarea",
    { rows: 3, placeholder, spellcheck: "false", oninput, onchange: onChange },
    typed.map((name) => `${name}=${settings[name] ?? ""}`).join("\n"));
}

/** `onChange` is called after a change that may alter how the table is read. */
export function settingsFields(settings, onChange) {
  const choice = ([name, [title, options]]) => {
    const onchange = ({ target }) => {
      set(settings, name, target.value);
      onChange();
    };
    const chosen = `${settings[name] ?? ""}`;
    return field(title, select(Object.entries(options), chosen, { name, onchange }));
  };
  const open = Object.keys(settings).some((name) =>
    !["n_clusters", "column_weights"].includes(name) && !(name in USES));
  return [
    field("Number of clusters (K)", numberControl(settings, "n_clusters", 1, { min: 1 })),
    hint("Leave it empty, and PCut chooses."),
    html("details", { open },
      html("summary", {}, "More settings"),
      field("Smallest cluster (δ), in % of rows",
        numberControl(settings, "min_cluster_fraction", 100, { min: 0, max: 100, step: "any" })),
      Object.entries(CHOICES).map(choice),
      field("Other settings, one to a line", otherControl(settings, onChange))),
  ];
}
