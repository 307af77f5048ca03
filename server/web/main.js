// Wires the form to the server and the results, and sends each error to its cause.

import * as api from "./api.js";
import { byId, clearErrors, count, showError } from "./dom.js";
import { Form } from "./form.js";
import { Job } from "./job.js";
import { Results } from "./results.js";

const SETS_EVERY_MS = 10_000;

const { schemas } = (await api.call("openapi.json", api.asJson)).components;
const form = new Form(schemas);
const results = new Results(schemas.Format.enum, (score) => form.options.set("min_score", score));
/** Stops the latest run. */
let running;

async function refreshSets() {
  const { sets } = await api.call("v1/sets", api.asJson);
  for (const side of form.sides) side.offerSets(sets);
}

async function greetServer() {
  const [info] = await Promise.all([api.call("v1/info", api.asJson), refreshSets()]);
  const devices = info.devices.filter(({ retired }) => !retired).map(({ name }) => name);
  byId("server").textContent = `version ${info.version} on ${devices.join(", ")}`;
  byId("key-form").hidden = true;
  if (!results.job) await resume();
}

function explain(error) {
  if (error.code === "unauthorized") {
    byId("key-form").hidden = false;
    byId("key").focus();
    if (api.hasKey()) showError(byId("key-error"), error.message, byId("key"));
  } else if (!form.blame(error)) {
    showError(byId("run-error"), error.message);
  }
}

/** An event handler that shows the failure of `action`, and none from before. */
const handler = (action) => (event) => {
  event.preventDefault();
  clearErrors();
  action().catch(explain);
};

/** `share` is how much is done, from 0 to 1, if that is known. */
function showProgress(words, share) {
  byId("activity").textContent = words;
  if (share < 1) byId("progress").value = share;
  else byId("progress").removeAttribute("value");
}

function showWait({ state, progress: { records, hits } }) {
  const done = `Screening: ${count(hits, "hit")} from ${count(records, "sequence")} so far…`;
  showProgress(state === "queued" ? "Waiting for the server…" : done);
}

/** Follows the job that `start` gives, up to its results. It replaces any run before it. */
async function follow(request, start) {
  running?.abort();
  const own = (running = new AbortController());
  let [job, outcome] = [undefined, ""];
  showProgress("Sending…");
  byId("cancel").hidden = byId("progress").hidden = false;
  try {
    job = await start(own.signal);
    Job.putInAddress(job);
    const summary = await job.wait(showWait, own.signal);
    showProgress("Reading the hits…");
    await results.show(job, summary, request, own.signal);
  } catch (error) {
    // After a lost connection, a reload finds the job again.
    if (error.code !== "cut") {
      job?.remove();
      if (running === own) Job.putInAddress(results.job);
    }
    if (!own.signal.aborted) throw error;
    outcome = "Cancelled.";
  } finally {
    if (running === own) {
      if (document.activeElement === byId("cancel")) byId("run").focus();
      byId("cancel").hidden = byId("progress").hidden = true;
      showProgress(outcome);
    }
  }
}

async function screen() {
  results.markEarlier(true);
  if (!form.check()) return;
  const request = form.value;
  await follow(request, async (signal) => {
    const onUpload = (share) => showProgress("Sending…", share);
    const job = new Job(await api.submit(request, { onUpload, signal }));
    job.remember(request);
    return job;
  });
}

/** Takes up the job that the address names, as after a reload. */
async function resume() {
  const job = Job.inAddress();
  if (!job) return;
  const request = job.recall();
  if (request) form.value = request;
  await follow(request, () => job);
}

async function tryKey() {
  const key = byId("key").value.trim();
  if (/[^ -~]/.test(key)) return showError(byId("key-error"), "A key is plain ASCII.", byId("key"));
  api.useKey(key);
  await greetServer();
}

function keepSetsFresh() {
  if (!document.hidden && byId("key-form").hidden) refreshSets().catch(() => {});
}

byId("request").onsubmit = handler(screen);
byId("example").onclick = handler(() => form.loadExample().then(screen));
byId("key-form").onsubmit = handler(tryKey);
byId("cancel").onclick = () => running.abort();
document.onkeydown = ({ key, ctrlKey, metaKey }) => {
  if (key === "Enter" && (ctrlKey || metaKey)) byId("request").requestSubmit();
  if (key === "Escape") running?.abort();
};
// Left to itself, the browser would leave the page to show a dropped file.
document.ondragover = document.ondrop = (event) => {
  if (event.dataTransfer.types.includes("Files")) event.preventDefault();
};
window.onhashchange = handler(resume);
window.onfocus = keepSetsFresh;
setInterval(keepSetsFresh, SETS_EVERY_MS);
await greetServer().catch(explain);
