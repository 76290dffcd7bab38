// Keeping a result as a model, and sending the next table to follow it.

import { asking, getJson, request } from "./api.js";
import {
  announce, busyButton, button, fill, hint, html, panel, saveFile, showProblemIn,
} from "./dom.js";
import { editDraft } from "./drafts.js";
import { clusterName, count, jobName, moment } from "./format.js";
import { sizeBar } from "./marks.js";

const modelPath = (name, route = "") => `models/${encodeURIComponent(name)}${route}`;

async function allModels(signal) {
  const all = [];
  let cursor = null;
  do {
    const { models, next } = await getJson("models", { limit: 50, cursor }, signal);
    all.push(...models);
    cursor = next;
  } while (cursor);
  return all;
}

function follow(name) {
  const onchange = ({ target }) => editDraft(target.files[0], { follows: name });
  html("input", { type: "file", onchange }).click();
}

const facts = (model) => [
  count(model.n_clusters, "cluster"), count(model.n_rows, "row"), moment(model.created_at),
].join(" · ");

function modelActions({ name }, trouble) {
  const save = async () =>
    saveFile(await (await request(modelPath(name, "/file"))).blob(), `${name}.pcut`);
  return [
    button("Follow it with a new file", () => follow(name)),
    busyButton("Save the model's file", save, trouble),
  ];
}

const suggestedName = (job) => job.settings.follows ??
  (jobName(job).replace(/\..*/, "").replace(/[^\w-]+/g, "-").replace(/^[_-]+/, "").slice(0, 64));

/** `shown` gives the partition on show. */
export function modelPanel(job, shown, signal) {
  const [trouble, kept] = [html("div"), html("div", { class: "actions" })];
  const input = html("input", { value: suggestedName(job), maxlength: 64, spellcheck: "false" });

  async function keep() {
    const [name, { candidate, clusters }] = [input.value.trim(), shown()];
    if (!name) throw new Error("Give the model a name.");
    const models = await allModels(signal);
    if (models.some((one) => one.name === name) && !confirm(`Replace the model ${name}?`)) return;
    const unnamed = { ...job, names: null };
    const named = clusters.filter((one) => one.name !== clusterName(unnamed, one.label));
    const names = Object.fromEntries(named.map((one) => [one.label, one.name]));
    const options = { method: "PUT", body: JSON.stringify({ job: job.id, names }), signal };
    const model = await (await request(modelPath(name), asking(candidate), options)).json();
    const said = `Kept as ${name}, with ${count(model.n_clusters, "cluster")}.`;
    fill(kept, html("p", { class: "kept" }, said), modelActions(model, trouble));
    announce(said);
  }

  return panel("Keep it as a model", { id: "model" },
    hint(`A model never expires. It keeps the clusters on show and their names, so that next week's
      file gets the same numbers. It holds some of the table's rows.`),
    html("div", { class: "actions model-name" },
      html("label", { class: "field" }, "Model's name", input),
      busyButton("Keep this result", keep, trouble)),
    trouble,
    kept);
}

/** They are fetched when it is opened. `onRestored` is called after going back to one. */
function versionList({ name }, trouble, onRestored, signal) {
  const list = html("ol");

  function entry(one, at, all) {
    const restore = async () => {
      const body = JSON.stringify({ version: one.version });
      await request(modelPath(name), {}, { method: "PUT", body, signal });
      announce(`The model ${name} now uses its version of ${moment(one.created_at)}.`);
      await onRestored();
    };
    const isLater = at < all.findIndex(({ current }) => current);
    return html("li", {},
      html("span", {}, html("code", {}, one.version.slice(0, 8)), ` · ${facts(one)}`),
      one.current
        ? html("span", { class: "tag" }, "In use")
        : busyButton(isLater ? "Go forward to this" : "Go back to this", restore, trouble));
  }

  async function load() {
    const { versions } = await getJson(modelPath(name, "/versions"), {}, signal);
    fill(list, versions.map(entry));
  }

  const ontoggle = ({ target }) =>
    target.open && load().catch(showProblemIn(trouble, "The versions could not be listed"));
  return html("details", { class: "versions", ontoggle }, html("summary", {}, "Versions"), list);
}

/** It stays empty if there are none. */
export function modelList(signal) {
  const [element, trouble] = [html("div", { class: "models" }), html("div")];

  function entry(model) {
    const remove = async () => {
      if (!confirm(`Delete the model ${model.name}, with all its versions?`)) return;
      await request(modelPath(model.name), {}, { method: "DELETE" });
      await load();
    };
    const renew = async () => {
      const renewed = entry(await getJson(modelPath(model.name), {}, signal));
      item.replaceWith(renewed);
      renewed.querySelector("details").open = true;
      renewed.querySelector("summary").focus();
    };
    const item = html("li", { class: "panel" },
      html("h3", {}, model.name),
      html("p", { class: "facts" }, facts(model)),
      sizeBar(...["size", "label"].map((key) => model.clusters.map((one) => one[key]))),
      html("div", { class: "actions" },
        modelActions(model, trouble), busyButton("Delete", remove, trouble)),
      versionList(model, trouble, renew, signal));
    return item;
  }

  async function load() {
    const models = await allModels(signal);
    fill(element, models.length > 0 &&
      [html("h2", {}, "Or follow a model"), trouble, html("ul", {}, models.map(entry))]);
  }

  load().catch(() => {}); // The list of jobs tells of a service that does not answer.
  return element;
}
