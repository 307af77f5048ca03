// A job on the server: waiting for it, reading its hits, and finding it again after a reload.

import { ApiError, asJson, call } from "./api.js";

/** A server keeps few jobs for all its users, so a browser removes its older ones. */
const MOST_JOBS = 10;
const LONGEST_PAUSE_MS = 500;

export class Job {
  constructor(id) {
    this.id = id;
  }

  /** The job that the page's address names, if any. */
  static inAddress() {
    const [, id] = /^#job=(\w+)$/.exec(location.hash) ?? [];
    return id && new Job(id);
  }

  /** Has the address name `job`, or none if it is undefined. */
  static putInAddress(job) {
    history.replaceState(null, "", job ? `#job=${job.id}` : location.pathname);
  }

  /** Keeps what the form held, for this tab alone. A browser may refuse to store anything. */
  remember(form) {
    try {
      const ids = [this.id, ...JSON.parse(localStorage.jobs ?? "[]")];
      for (const id of ids.splice(MOST_JOBS)) new Job(id).remove();
      localStorage.jobs = JSON.stringify(ids);
      sessionStorage[this.id] = JSON.stringify(form);
    } catch {}
  }

  /** What `remember` kept, or null. */
  recall() {
    try {
      return JSON.parse(sessionStorage[this.id]);
    } catch {
      return null;
    }
  }

  /** Cancels it too. */
  async remove() {
    try {
      await this.#call("", () => {}, { method: "DELETE" });
      delete sessionStorage[this.id];
    } catch {}
  }

  /** Gives its summary once it is done. Until then `onWait` is told its state and progress. */
  async wait(onWait, signal) {
    for (let pause = 10; ; pause = Math.min(1.5 * pause, LONGEST_PAUSE_MS)) {
      const info = await this.#call("", asJson, { signal });
      if (info.state === "done") return info.summary;
      if (info.error) throw new ApiError(info.error);
      onWait(info);
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }

  /** Gives each line of its result to `take`, until that returns false. */
  readLines(wish, take, signal) {
    const read = async ({ body }) => {
      const reader = body.pipeThrough(new TextDecoderStream()).getReader();
      for (let rest = "", piece; !(piece = await reader.read()).done; ) {
        const lines = (rest + piece.value).split("\n");
        rest = lines.pop();
        if (lines.some((line) => take(line) === false)) return reader.cancel();
      }
    };
    return this.#result(wish, read, signal);
  }

  /** Its result as a blob. `onBytes` is told how many have come. */
  download(wish, onBytes, signal) {
    let bytes = 0;
    const transform = (chunk, next) => {
      onBytes((bytes += chunk.length));
      next.enqueue(chunk);
    };
    const read = ({ body }) => new Response(body.pipeThrough(new TransformStream({ transform }))).blob();
    return this.#result(wish, read, signal);
  }

  #result(wish, read, signal) {
    return this.#call(`/result?${new URLSearchParams(wish)}`, read, { signal });
  }

  async #call(path, read, options) {
    try {
      return await call(`v1/jobs/${this.id}${path}`, read, options);
    } catch (error) {
      if (error.code !== "not_found") throw error;
      throw new ApiError({ message: "The server no longer has this result. Press Screen to make it again." });
    }
  }
}
