// A job's hits as the page holds them. Its positions count from 1, and include both ends.

/** About as many as a browser holds and scrolls through with ease. */
export const MOST_HITS = 100_000;

const ALWAYS =
  "query target strand score identity cigar query_start query_end target_start target_end target_len " +
  "query_description target_description query_seq target_seq";

/** The columns that a run with this summary has, E-values aside. */
function columnsOf({ best, max_edits, max_mismatches, translate }) {
  const edits = (max_edits ?? max_mismatches) !== undefined;
  const optional = Object.entries({ margin: best, edits, frame: translate });
  return [...ALWAYS.split(" "), ...optional.filter(([, has]) => has).map(([name]) => name)];
}

/** The first hits that score at least `cut`. */
export async function readHits(job, summary, cut, signal) {
  const hits = [];
  const wish = { ...atLeast(cut), format: "jsonl" };
  const take = (line) => {
    const hit = JSON.parse(line);
    hit.order = hits.length;
    hit.onQuery = [hit.query_start + 1, hit.query_end];
    hit.onTarget = [hit.target_start + 1, hit.target_end];
    return hits.push(hit) < MOST_HITS;
  };
  const columns = columnsOf(summary);
  // Whether there are E-values depends on tables in the server, so its first hit is asked.
  const addEvalue = (line) => {
    if ("evalue" in JSON.parse(line)) columns.push("evalue");
    return false;
  };
  await job.readLines(wish, addEvalue, signal);
  await job.readLines({ ...wish, columns }, take, signal);
  return hits;
}

/** How many of all the job's hits have each score. `hits` are the first of them. */
export async function countScores(job, summary, hits, signal) {
  const counts = new Map();
  const add = (score) => counts.set(score, (counts.get(score) ?? 0) + 1);
  if (hits.length === summary.hits) for (const { score } of hits) add(score);
  else await job.readLines({ format: "tsv", columns: "score" }, (line) => line === "score" || add(Number(line)), signal);
  return counts;
}

/** The parameter for a slider's cut. */
export const atLeast = (cut) => (Number.isFinite(cut) ? { min_score: cut } : {});
