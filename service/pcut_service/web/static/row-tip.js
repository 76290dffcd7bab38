// The ring around a point, and the details of its row.

import { getJson, jobPath } from "./api.js";
import { tellingFirst } from "./row-table.js";
import { fill, hint, html } from "./dom.js";
import { cell, count, percent, rowName } from "./format.js";
import { mark } from "./marks.js";

const MOST_VALUES = 8;
// A row is fetched only once the pointer rests on it.
const REST_MILLISECONDS = 90;
const GAP = 9;

export function rowTip(job, signal) {
  const ring = html("div", { class: "ring", hidden: true });
  const tip = html("div", { class: "tip", role: "status", hidden: true });
  const fetched = new Map();
  let [timer, wanted] = [];

  function valueList(row, cluster) {
    const names = tellingFirst(row, cluster);
    const entry = (name) => [html("dt", {}, name), html("dd", {}, cell(row.values[name]))];
    return [
      html("dl", {}, names.slice(0, MOST_VALUES).map(entry)),
      names.length > MOST_VALUES && hint(`and ${count(names.length - MOST_VALUES, "more column")}`),
    ];
  }

  function place([x, y]) {
    const { clientWidth, clientHeight } = tip.parentElement;
    const [width, height] = [tip.offsetWidth, tip.offsetHeight];
    // Off to a corner, on the sides that have more room, so that it never covers the point.
    const beside = x < clientWidth / 2 ? x + GAP : x - GAP - width;
    const left = Math.max(0, Math.min(beside, clientWidth - width));
    const top = y - GAP - height >= 0 || y > clientHeight / 2 ? y - GAP - height : y + GAP;
    ring.style.translate = `${x}px ${y}px`;
    tip.style.translate = `${Math.round(left)}px ${Math.round(top)}px`;
  }

  function hide() {
    clearTimeout(timer);
    wanted = null;
    ring.hidden = tip.hidden = true;
  }

  function show(row, cluster, confidence, position) {
    clearTimeout(timer);
    const draw = (details) => {
      fill(tip,
        html("strong", {}, rowName(fetched.get(row) ?? { row })),
        html("p", {}, mark(cluster.mark), cluster.name,
          html("small", {}, `${percent(confidence)} confidence`)),
        details ?? (fetched.has(row) && valueList(fetched.get(row), cluster)));
      place(position);
    };
    wanted = draw;
    ring.hidden = tip.hidden = false;
    draw();
    if (fetched.has(row)) return;
    timer = setTimeout(async () => {
      try {
        const { rows } = await getJson(jobPath(job.id, "rows"), { start: row, limit: 1 }, signal);
        fetched.set(row, rows[0]);
        if (wanted === draw) draw();
      } catch (error) {
        if (wanted === draw) draw(hint(error.message));
      }
    }, REST_MILLISECONDS);
  }

  return { elements: [ring, tip], show, hide };
}
