// The page's entry: shows the view that the address names.

import { askForKey } from "./api-key.js";
import { chosenFiles, currentDraft, editDraft } from "./drafts.js";
import { refreshHistory } from "./history.js";
import { showJob } from "./job-view.js";
import { showSetup } from "./setup-view.js";
import { showStart } from "./start-view.js";

const JOB_ADDRESS = /^#\/jobs\/(\w+)(\/settings)?(?:\?(.*))?$/;
const view = document.getElementById("view");
let leaving = new AbortController();

function route() {
  leaving.abort();
  leaving = new AbortController();
  const [, id, isEditing, query] = location.hash.match(JOB_ADDRESS) ?? [];
  const [candidate, draft] = [new URLSearchParams(query).get("candidate"), currentDraft()];
  if (id) showJob(view, id, { candidate, isEditing }, leaving.signal);
  else if (location.hash === "#/new" && draft?.file) showSetup(view, draft, leaving.signal);
  else showStart(view, leaving.signal);
  scrollTo(0, 0);
  refreshHistory();
}

// A file may be dropped anywhere, in any view.
function followDrag(event) {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.toggle("dragging", event.type === "dragover");
  const file = chosenFiles(event.dataTransfer.files);
  if (event.type === "drop" && file) editDraft(file);
}

for (const type of ["dragover", "dragleave", "drop"]) addEventListener(type, followDrag);
addEventListener("hashchange", route);
document.getElementById("key-button").addEventListener("click", async () => {
  if (await askForKey("A service that has keys shows each key its own jobs.")) route();
});
route();
