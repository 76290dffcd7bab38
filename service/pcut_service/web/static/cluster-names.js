// What each cluster is called: the name that was typed, which is saved at once, or the suggested one.

import { asking, jobPath, request } from "./api.js";
import { fill, html } from "./dom.js";
import { clusterName, hasClasses } from "./format.js";

const LONGEST_NAME = 200;
let saving = Promise.resolve();

/** Resolves once the service has answered for every name typed so far. A download waits for it. */
export const namesSaved = () => saving;

/** `onRenamed` is called when a cluster's name changes. */
export function clusterNames(job, onRenamed) {
  const [given, suggested] = [new Map(), new Map()];
  let partition;

  // A node is the same cluster at every level that has it.
  const keyOf = ({ node, label }) => node ?? `${hasClasses(job) || partition.candidate} ${label}`;
  const givenName = (cluster) => given.get(keyOf(cluster));
  const usualName = (cluster) => job.names?.[cluster.label] ||
    (!hasClasses(job) && suggested.get(keyOf(cluster))) || clusterName(job, cluster.label);

  function save(cluster, name, state) {
    const [key, parameters] = [keyOf(cluster), asking(partition.candidate)];
    const body = JSON.stringify({ [cluster.label]: name });
    given.set(key, name);
    fill(state, "Saving…");
    // One at a time, so that the last to be typed is the last to arrive.
    saving = saving.then(async () => {
      if (given.get(key) !== name) return;
      await request(jobPath(job.id, "names"), parameters, { method: "PUT", body, keepalive: true });
      if (given.get(key) === name) fill(state, "Saved");
    }).catch((error) => fill(state, `The name was not saved. ${error.message}`));
    onRenamed();
  }

  function field(cluster) {
    const state = html("small", { role: "status" });
    const input = html("input", {
      value: givenName(cluster),
      maxlength: LONGEST_NAME,
      placeholder: "Name this cluster",
      "aria-label": "Name this cluster",
      oninput: () => save(cluster, input.value.replace(/\s+/g, " ").trim(), state),
    });
    return html("span", { class: "name-field" }, input, state);
  }

  /** While the slider moves, clusters come without a description, and so without names. */
  function show(shown) {
    partition = shown;
    for (const cluster of shown.clusters.filter((one) => one.suggested_name)) {
      suggested.set(keyOf(cluster), cluster.suggested_name);
      if (!given.has(keyOf(cluster))) given.set(keyOf(cluster), cluster.name ?? "");
    }
  }

  const nameOf = (cluster) => givenName(cluster) || usualName(cluster);
  return { givenName, nameOf, field, show };
}
