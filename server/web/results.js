// The result of one job: its summary, its table and its downloads.

import { showDetail } from "./detail.js";
import { byId, count, describeSize, element, number, showError } from "./dom.js";
import { Histogram } from "./histogram.js";
import { MOST_HITS, atLeast, countScores, readHits } from "./hits.js";
import { enableCopying, showSnippets } from "./snippets.js";
import { Table } from "./table.js";

function describe({ hits, queries, targets, alphabet, seconds, device }) {
  const [empty] = Object.entries({ queries, targets }).find(([, records]) => records === 0) ?? [];
  if (empty) return `No hits: the ${empty} hold no sequence.`;
  const time = seconds < 1 ? `${Math.ceil(seconds * 1000)} ms` : `${seconds.toFixed(1)} s`;
  const inputs = `${count(queries, "query", "queries")} and ${count(targets, "target")}`;
  const advice = hits === 0 ? " A looser threshold would show weaker matches." : "";
  return `${count(hits, "hit")} from ${inputs} (${alphabet}) in ${time} on ${device}.${advice}`;
}

export class Results {
  #table = new Table((hit) => showDetail(hit, this.#summary.translate));
  #histogram;
  /** The job that is shown. */
  job;
  #summary;
  /** What it was asked, if this tab knows. */
  #request;
  /** The first of its hits. */
  #hits = [];
  #reading;
  #downloading;

  /** `onCut` is told the `min_score` that the slider has chosen. */
  constructor(formats, onCut) {
    this.#histogram = new Histogram(() => {
      onCut(atLeast(this.#histogram.cut).min_score ?? this.#summary.min_score);
      this.#showSnippets();
      this.#narrow();
    });
    byId("format").replaceChildren(...formats.map((format) => element("option", {}, format)));
    byId("format").onchange = () => this.#showSnippets();
    byId("download").onclick = () => (this.#downloading ? this.#downloading.abort() : this.#download());
    enableCopying();
  }

  /** Shows a job that is done. Until its hits have come, and if they do not, the last one stays. */
  async show(job, summary, request, signal) {
    const hits = await readHits(job, summary, -Infinity, signal);
    const scores = await countScores(job, summary, hits, signal);
    this.#reading?.abort();
    [this.job, this.#summary, this.#request, this.#hits] = [job, summary, request, hits];
    this.markEarlier(false);
    byId("results").hidden = false;
    byId("found").hidden = hits.length === 0;
    byId("status").textContent = describe(summary);
    const remarks = [...(summary.warnings ?? []), ...(summary.tables ?? [])];
    byId("warnings").replaceChildren(...remarks.map((text) => element("li", {}, text)));
    this.#histogram.reset(scores);
    if (hits.length > 0) this.#table.reset(hits[0]);
    this.#showRows(hits);
    this.#showSnippets();
    // On a small screen, the results would come unseen below the form.
    const { top } = byId("results").getBoundingClientRect();
    if (top > innerHeight - 200) byId("results").scrollIntoView({ block: "nearest" });
  }

  /** Says whether what is shown comes from before the latest try. */
  markEarlier(isEarlier) {
    byId("earlier").hidden = !isEarlier;
  }

  #showRows(hits) {
    this.#table.show(hits);
    byId("capped").hidden = hits.length === this.#histogram.kept;
    byId("capped").textContent = `The table has the first ${number(MOST_HITS)} hits. A download has them all.`;
  }

  async #narrow() {
    const { cut } = this.#histogram;
    if (this.#hits.length === this.#summary.hits) {
      return this.#showRows(this.#hits.filter(({ score }) => score >= cut));
    }
    // Hits beyond the table's cap may now belong in it.
    this.#reading?.abort();
    const { signal } = (this.#reading = new AbortController());
    try {
      this.#showRows(await readHits(this.job, this.#summary, cut, signal));
    } catch (error) {
      if (!signal.aborted) showError(byId("download-error"), error.message);
    }
  }

  #showSnippets() {
    byId("snippets").hidden = !this.#request;
    if (!this.#request) return;
    const params = { ...this.#request.params, ...atLeast(this.#histogram.cut) };
    showSnippets({ ...this.#request, params }, byId("format").value);
  }

  async #download() {
    const [button, progress, format] = [byId("download"), byId("downloaded"), byId("format").value];
    const { signal } = (this.#downloading = new AbortController());
    byId("download-error").textContent = "";
    button.textContent = "Stop";
    try {
      const wish = { format, ...atLeast(this.#histogram.cut) };
      const onBytes = (bytes) => (progress.textContent = `${describeSize(bytes)} so far`);
      const href = URL.createObjectURL(await this.job.download(wish, onBytes, signal));
      element("a", { href, download: `hits.${format === "pretty" ? "txt" : format}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      if (!signal.aborted) showError(byId("download-error"), error.message);
    }
    [this.#downloading, button.textContent, progress.textContent] = [null, "Download", ""];
  }
}
