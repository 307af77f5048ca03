// One run, from its first byte to its downloads.

import * as api from "./api.js";
import { showDetail } from "./detail.js";
import { byId, count, element, number, showError } from "./dom.js";
import { Histogram } from "./histogram.js";
import { HitReader } from "./hits.js";
import { enableCopying, showSnippets } from "./snippets.js";
import { Table } from "./table.js";

/** About as many as a browser holds and scrolls through with ease. */
const MOST_HITS = 250_000;

function describe({ hits, queries, targets, alphabet, seconds, device }) {
  const time = seconds < 1 ? `${Math.ceil(seconds * 1000)} ms` : `${seconds.toFixed(1)} s`;
  const inputs = `${count(queries, "query", "queries")} and ${count(targets, "target")}`;
  const advice = hits === 0 ? " A lower threshold would show weaker matches." : "";
  return `${count(hits, "hit")} from ${inputs} (${alphabet}) in ${time} on ${device}.${advice}`;
}

export class Results {
  #table = new Table(showDetail);
  #histogram = new Histogram(() => {
    this.#table.show(this.#passing(this.#hits));
    this.#showSnippets();
  });
  #hits = [];
  #request;

  constructor(formats) {
    byId("format").replaceChildren(...formats.map((format) => element("option", {}, format)));
    byId("format").onchange = () => this.#showSnippets();
    byId("download").onclick = () => this.#download();
    enableCopying();
  }

  /** Shows the hits of `request` as they come, until `stop` aborts. A failure leaves none shown. */
  async run(request, stop) {
    const reader = new HitReader();
    this.#begin(request);
    const onUpload = (share) => {
      if (share < 1) byId("progress").value = share;
      else byId("progress").removeAttribute("value");
    };
    const onText = (text) => {
      reader.push(text);
      this.#add(reader.hits.slice(this.#hits.length));
      if (this.#hits.length > MOST_HITS) stop.abort();
    };
    try {
      await api.screen(request, { onUpload, onText, signal: stop.signal });
      this.#end(reader.ending().summary);
    } catch (error) {
      byId("results").hidden = true;
      const reason = reader.ending().error;
      if (reason) throw new api.ApiError(reason);
      throw error.code === "cut" ? await api.explainCut(request) : error;
    }
  }

  #begin(request) {
    this.#request = request;
    this.#hits = [];
    this.#histogram.reset();
    this.#table.show([]);
    this.#showSnippets();
    byId("results").hidden = byId("progress").hidden = false;
    byId("found").hidden = byId("downloads").hidden = true;
    byId("progress").removeAttribute("value");
    byId("status").textContent = "Screening…";
    byId("status").ariaBusy = "true";
    byId("warnings").replaceChildren();
  }

  #add(hits) {
    if (hits.length > 0) {
      byId("found").hidden = false;
      if (this.#hits.length === 0) this.#table.reset(hits[0]);
      this.#hits = this.#hits.concat(hits);
      this.#histogram.add(hits);
      byId("status").textContent = `${count(this.#hits.length, "hit")} so far…`;
    }
    // Even without new hits, the last one's alignment may have grown.
    this.#table.add(this.#passing(hits));
  }

  /** `summary` is undefined if the run was stopped. */
  #end(summary) {
    const shown = this.#hits.length;
    const stopped =
      shown > MOST_HITS
        ? `Only the first ${number(shown)} hits are shown. A download has them all.`
        : `Cancelled after ${count(shown, "hit")}.`;
    byId("status").textContent = summary ? describe(summary) : stopped;
    byId("status").ariaBusy = null;
    const remarks = [...(summary?.warnings ?? []), ...(summary?.tables ?? [])];
    byId("warnings").append(...remarks.map((text) => element("li", {}, text)));
    byId("progress").hidden = true;
    byId("downloads").hidden = false;
    // On a small screen, the results would come unseen below the form.
    const { top } = byId("results").getBoundingClientRect();
    if (top > innerHeight - 200) byId("results").scrollIntoView({ block: "nearest" });
  }

  #passing(hits) {
    return hits.filter(({ score }) => score >= this.#histogram.cut);
  }

  /** The request, with the threshold that the histogram's slider has chosen. */
  #narrowed() {
    const { cut } = this.#histogram;
    const raised = Number.isFinite(cut) ? { min_score: cut } : {};
    return { ...this.#request, params: { ...this.#request.params, ...raised } };
  }

  #showSnippets() {
    showSnippets(this.#narrowed(), byId("format").value);
  }

  async #download() {
    const [button, format] = [byId("download"), byId("format").value];
    if (button.ariaBusy) return;
    byId("download-error").textContent = "";
    Object.assign(button, { ariaBusy: "true", textContent: "Preparing…" });
    try {
      const href = URL.createObjectURL(await api.download(this.#narrowed(), format));
      element("a", { href, download: `hits.${format === "pretty" ? "txt" : format}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      showError(byId("download-error"), error.message);
    }
    Object.assign(button, { ariaBusy: null, textContent: "Download" });
  }
}
