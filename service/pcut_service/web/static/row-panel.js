// The rows of the selected cluster, or all of them.

import { asking, getJson, jobPath } from "./api.js";
import { button, fill, html, select, showProblemIn } from "./dom.js";
import { hasTable } from "./drafts.js";
import { count, whole } from "./format.js";
import { rowTable } from "./row-table.js";

const PAGE = 50;
const ORDERS = {
  typical: "Most typical first",
  doubtful: "Least sure first",
  unusual: "Most unusual first",
  input: "In table order",
};

const MOST_HOLDERS = 4;

/** `ticks` is null if rows cannot be moved. `lightUp` takes the rows that were found, or null. */
export function rowPanel(job, names, ticks, lightUp, signal) {
  const [rows, range] = [html("div", { class: "listed" }), html("small")];
  const order = select(Object.entries(ORDERS), "typical",
    { "aria-label": "Order of the rows", onchange: () => load(0) });
  const back = button("‹", () => load(start - PAGE), { "aria-label": "Previous rows" });
  const next = button("›", () => load(start + PAGE), { "aria-label": "Next rows" });
  const search = html("input", {
    type: "search",
    placeholder: "Search the rows",
    "aria-label": "Search the rows",
    onchange: () => find(search.value.trim() && { search: search.value.trim() }),
    oninput: () => search.value || find(null),
  });
  const account = html("div", { class: "actions found", role: "status" });
  let query = null;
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
        get({ ...(query ?? { cluster: cluster?.label, order: order.value }), start: from, limit: PAGE }),
        picked >= 0 && !from && !query ? get({ start: picked, limit: 1 }) : { rows: [] },
      ]);
      const others = page.rows.filter((row) => row.row !== first.rows[0]?.row);
      const shown = [...first.rows.map((row) => ({ ...row, isPicked: true })), ...others];
      start = from;
      fill(rows, rowTable(job, shown, { names: (query || !cluster) && names, ticks, cluster, extra }));
      tell(page);
      const end = from + page.rows.length;
      fill(range, `${whole(Math.min(from + 1, end))}–${whole(end)} of ${whole(page.total)}`);
      [back.disabled, next.disabled] = [from === 0, end >= page.total];
    } catch (error) {
      showProblemIn(rows, "The rows could not be loaded", () => load(from))(error);
    }
    if (mine === loading) rows.ariaBusy = false;
  }

  const extra = (row) => [
    button("Alike", () => find({ like: row.row }), { class: "quiet", title: "Find the rows most like it" }),
    row.reasons && html("small", {}, " ", row.reasons.map(({ summary }) => summary).join(". ")),
  ];

  function find(wanted) {
    query = wanted || null;
    if (!query?.search) search.value = "";
    load(0);
  }

  function tell({ total, clusters, found }) {
    lightUp(found ?? null);
    order.hidden = Boolean(query);
    const holder = ({ label, size }, at) => [at ? ", " : ": ", `${whole(size)} in `, names.tag(label)];
    const rest = clusters?.length - MOST_HOLDERS;
    fill(account, query && [
      html("small", {}, `Found ${count(total, "row")}`, clusters.slice(0, MOST_HOLDERS).map(holder),
        rest > 0 && `, and others in ${count(rest, "more cluster")}`),
      ticks && total > 0 && button("Tick them all", () => ticks.tickAll(found, query.search)),
      button("Clear", () => find(null), { class: "quiet" }),
    ]);
  }

  /** With no cluster, it lists all rows. `row` is one that was clicked in the plot. */
  function show(...shown) {
    [partition, cluster, picked] = shown;
    find(null);
  }

  const element = html("section", { class: "panel", id: "rows", "aria-label": "Rows" },
    html("div", { class: "pager" }, ticks?.element ?? html("div"), 
      hasTable(job) && search, order, range, back, next),
    account,
    ticks?.trouble,
    rows);
  return { element, show };
}
