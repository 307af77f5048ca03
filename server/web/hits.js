// Reads the pretty format as it arrives. It alone carries the aligned letters, so that one request
// serves both the table and the alignments, whatever the input's form. Positions count from 1.

const NAMES = /^(.*) \((\d+)\) on (.*) \((\d+)\)\n(score .*)$/s;
const SEQUENCE_LINE = /^(\w+ +(\d+) )(\S+) (\d+)$/;

/** One side's line of an alignment: {lead, letters, first, last}. */
export function readSequenceLine(line) {
  const [, lead, first, letters, last] = SEQUENCE_LINE.exec(line);
  return { lead, letters, first: Number(first), last: Number(last) };
}

function readHeading(paragraph, order) {
  const [, query, , target, targetLength, facts] = NAMES.exec(paragraph);
  const figure = (pattern) => Number(pattern.exec(facts)?.[1]);
  return {
    order,
    query,
    target,
    facts,
    targetLength: Number(targetLength),
    strand: facts.includes("strand -") ? "−" : "+",
    score: figure(/score (-?\d+)/),
    identity: figure(/\(([\d.]+)%\)/),
    evalue: figure(/E-value ([^,]+)/),
    margin: figure(/margin (-?\d+)/),
    onQuery: [Infinity, 0],
    onTarget: [Infinity, 0],
    /** Paragraphs of three lines: the query, the marks and the target. */
    paragraphs: [],
  };
}

function widen(range, { letters, first, last }) {
  if (!/[^-]/.test(letters)) return;
  range[0] = Math.min(range[0], first, last);
  range[1] = Math.max(range[1], first, last);
}

export class HitReader {
  hits = [];
  #rest = "";

  push(text) {
    const paragraphs = (this.#rest + text).split("\n\n");
    this.#rest = paragraphs.pop();
    for (const paragraph of paragraphs) {
      const lines = paragraph.split("\n");
      if (lines.length === 2) {
        this.hits.push(readHeading(paragraph, this.hits.length));
      } else {
        const hit = this.hits.at(-1);
        hit.paragraphs.push(paragraph);
        widen(hit.onQuery, readSequenceLine(lines[0]));
        widen(hit.onTarget, readSequenceLine(lines[2]));
      }
    }
  }

  /** The reply's last line, {summary} or {error}, or {} if it has not come. */
  ending() {
    try {
      return JSON.parse(this.#rest.trimEnd().split("\n").at(-1));
    } catch {
      return {};
    }
  }
}
