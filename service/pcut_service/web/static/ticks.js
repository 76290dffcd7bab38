// The rows that are ticked, in any table of rows, and what can be done with them.

import { busyButton, button, fill, html } from "./dom.js";
import { count, hasClasses, rowName } from "./format.js";
import { steer } from "./steering.js";

/** `shown` gives the partition on show. */
export function tickBar(job, view, shown, signal) {
  const ticked = new Set();
  const [element, trouble] = [html("div", { class: "actions ticked" }), html("div")];
  const known = html("datalist", { id: "names" });
  let alone = false;
  const send = (body) => steer(job, body, shown().candidate, signal);
  const target = html("input", {
    list: "names",
    placeholder: hasClasses(job) ? "A class" : "A cluster, or a new name",
    "aria-label": "Where the ticked rows go",
    onkeydown: ({ key }) => key === "Enter" && moving.click(),
  });

  function move() {
    const name = target.value.trim();
    if (!name) throw new Error("Pick a cluster for the rows, or type the name of a new one.");
    const goal = shown().clusters.find((one) => one.name === name)?.label ?? name;
    const rows = Object.fromEntries([...ticked].map((row) => [row, goal]));
    view.selected = { label: goal, name };
    return send(hasClasses(job) ? { labels: rows } : { move: rows, alone });
  }

  const moving = busyButton("Move", move, trouble, { class: "primary" });
  const pair = (text, kind) => busyButton(text, () => send({ [kind]: [[...ticked]] }), trouble);

  function update() {
    fill(known, shown().clusters.map(({ name }) => html("option", { value: name })));
    fill(trouble);
    moving.title = alone ? "" : "The rows of their own kind follow them";
    fill(element, ticked.size > 0 ? [
      html("b", {}, `${count(ticked.size, "row")} to`), target, known, moving,
      ticked.size === 2 && !hasClasses(job) && [pair("Together", "together"), pair("Apart", "apart")],
      button("Untick", clear, { class: "quiet" }),
    ] : html("small", {}, "Tick rows to move them."));
  }

  /** The rows that a search found move as they are, with no others. */
  function tickAll(rows, name) {
    ticked.clear();
    rows.forEach((row) => ticked.add(row));
    alone = rows.length > 0;
    for (const box of document.querySelectorAll(".rows [type=checkbox]")) {
      box.checked = ticked.has(Number(box.value));
    }
    if (name) target.value = name;
    update();
  }
  const clear = () => tickAll([]);

  function box(row) {
    const onchange = ({ target: { checked } }) => {
      ticked[checked ? "add" : "delete"](row.row);
      update();
    };
    const checked = ticked.has(row.row);
    return html("input", 
      { type: "checkbox", value: row.row, checked, onchange, "aria-label": `Tick ${rowName(row)}` });
  }
  return { element, trouble, box, update, tickAll };
}
