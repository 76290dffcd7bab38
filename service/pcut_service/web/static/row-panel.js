// The rows of the selected cluster, or all of them.

import { asking, getJson, jobPath } from "./api.js";
import { button, fill, html, select, showProblemIn } from "./dom.js";
import { whole } from "./format.js";
import { rowTable } from "./row-table.js";

const PAGE = 50;
const ORDERS = {
  typical: "Most typical first",
  doubtful: "Least sure first",
  input: "In table order",
};

/** `ticks` is null if rows cannot be moved. */
export function rowPanel(job, names, ticks, signal) {
  const [rows, range] = [html("div", { class: "listed" }), html("small")];
  const order = select(Object.entries(ORDERS), "typical",
    { "aria-label": "Order of the rows", onchange: () => load(0) });
  const back = button("‹", () => load(start - PAGE), { "aria-label": "Previous rows" });
  const next = button("›", () => load(start + PAGE), { "aria-label": "Next rows" });
  let [partition, cluster, picked, start] = [];
  let loading = new AbortController();

  async function load(from) {
    loading.abort();
    const mine = (loading = new AbortController());
    const get = (parameters) => getJson(jobPath(job.id, "rows"),
      { ...asking(partition.candidate), columns: "all", ...parameters },
      AbortSignal.any([signal, mine.signal]));
    rows.ariaBusy = true;
    try {
      const [page, first] = await Promise.all([
        get({ cluster: cluster?.label, order: order.value, start: from, limit: PAGE }),
        picked >= 0 && !from ? get({ start: picked, limit: 1 }) : { rows: [] },
      ]);
      const others = page.rows.filter((row) => row.row !== first.rows[0]?.row);
      const shown = [...first.rows.map((row) => ({ ...row, isPicked: true })), ...others];
      start = from;
      fill(rows, rowTable(job, shown, { names: !cluster && names, ticks, cluster }));
      const end = from + page.rows.length;
      fill(range, `${whole(Math.min(from + 1, end))}–${whole(end)} of ${whole(page.total)}`);
      [back.disabled, next.disabled] = [from === 0, end >= page.total];
    } catch (error) {
      showProblemIn(rows, "The rows could not be loaded", () => load(from))(error);
    }
    if (mine === loading) rows.ariaBusy = false;
  }

  /** With no cluster, it lists all rows. `row` is one that was clicked in the plot. */
  function show(...shown) {
    [partition, cluster, picked] = shown;
    load(0);
  }

  const element = html("section", { class: "panel", id: "rows", "aria-label": "Rows" },
    html("div", { class: "pager" }, ticks?.element ?? html("div"), order, range, back, next),
    ticks?.trouble,
    rows);
  return { element, show };
}
