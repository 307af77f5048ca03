// The selected hit: what it is, where it lies on the target, and its alignment in colour.

import { byId, count, element, number } from "./dom.js";
import { describeEvalue, describeRange } from "./table.js";

const KINDS = { "=": "match", X: "mismatch", I: "gap", D: "gap" };
const MARKS = { match: "|", mismatch: ".", gap: " " };
/** Colouring more of a very long alignment would stall the page. */
const MOST_COLUMNS = 30_000;
const MOST_LETTERS_A_LINE = 90;

const [BASES, COMPLEMENTS] = ["ACGTURYKMBVDH", "TGCAAYRMKVBHD"].map((all) => all + all.toLowerCase());
const reverseComplement = (letters) =>
  Array.from(letters, (letter) => COMPLEMENTS[BASES.indexOf(letter)] ?? letter).reverse().join("");

const centred = (text, width) => text.padStart((width + text.length) / 2).padEnd(width);

/** One side of an alignment, which writes its lines in turn. A translated side shows its codons. */
class Track {
  #used = 0;

  constructor(hit, side, translate) {
    const part = side === "query" ? "queries" : "targets";
    const [first, last] = side === "query" ? hit.onQuery : hit.onTarget;
    const isReversed = hit.strand === "-" && part === (translate ?? "queries");
    this.letters = isReversed ? reverseComplement(hit[`${side}_seq`]) : hit[`${side}_seq`];
    this.position = (letter) => (isReversed ? last - letter : first + letter);
    this.lettersAColumn = part === translate ? 3 : 1;
    this.gap = side === "query" ? "D" : "I";
    this.side = side;
  }

  /** The line of these CIGAR operations, each of which is `width` characters wide. */
  line(operations, width, digits) {
    const before = this.#used;
    const next = (operation) =>
      operation === this.gap
        ? "-".repeat(this.lettersAColumn)
        : this.letters.slice(this.#used, (this.#used += this.lettersAColumn));
    const span = ([run]) =>
      element("span", { className: KINDS[run[0]] }, Array.from(run, (one) => centred(next(one), width)).join(""));
    const spans = Array.from(operations.matchAll(/(.)\1*/g), span);
    // A line of gaps alone shows the letter before it at both ends.
    const [first, last] = [Math.min(before, this.#used - 1), this.#used - 1].map(this.position);
    return [`${this.side.padEnd(6)} ${String(first).padStart(digits)} `, ...spans, ` ${last}\n`];
  }
}

/** How many characters fit on a line of this block, less one for a scroll bar that may come. */
function lineLength(block) {
  const sample = block.appendChild(element("span", {}, "A".repeat(10)));
  const length = Math.floor((10 * block.clientWidth) / sample.getBoundingClientRect().width) - 1;
  sample.remove();
  return length || MOST_LETTERS_A_LINE;
}

function drawAlignment(shown, hit, translate) {
  const all = hit.cigar.replace(/(\d+)(\D)/g, (_, length, operation) => operation.repeat(length));
  const [query, target] = ["query", "target"].map((side) => new Track(hit, side, translate));
  const digits = String(Math.max(hit.query_end, hit.target_end)).length;
  const width = translate ? 3 : 1;
  const room = Math.min(lineLength(shown) - "target   ".length - 2 * digits, MOST_LETTERS_A_LINE);
  const step = room < 30 ? 3 : 30;
  const columns = Math.max(room - (room % step), step) / width;
  for (let start = 0; start < Math.min(all.length, MOST_COLUMNS); start += columns) {
    const operations = all.slice(start, start + columns);
    const marks = Array.from(operations, (one) => centred(MARKS[KINDS[one]], width)).join("");
    if (start > 0) shown.append("\n");
    shown.append(...query.line(operations, width, digits), `${" ".repeat(digits + 8)}${marks}\n`);
    shown.append(...target.line(operations, width, digits));
  }
  if (all.length > MOST_COLUMNS) shown.append("\nDownload the pretty format for the rest.");
}

function map({ onTarget, target_len, strand }) {
  const [first, last] = onTarget;
  // On a circle, a site may go on from the target's start.
  const stretches = [[first, Math.min(last, target_len)], ...(last > target_len ? [[1, last - target_len]] : [])];
  const site = ([from, to]) => {
    const made = element("div", { className: strand === "+" ? "site" : "site reverse" });
    made.style.left = `${(100 * (from - 1)) / target_len}%`;
    made.style.width = `${(100 * (to - from + 1)) / target_len}%`;
    return made;
  };
  const title = `Letters ${describeRange(onTarget)} of the target's ${number(target_len)}`;
  const track = element("div", { className: "track" }, ...stretches.map(site));
  const properties = { className: "map hint", role: "img", title };
  return element("div", properties, "target 1", track, number(target_len));
}

function facts({ score, strand, frame, identity, evalue, margin, edits }) {
  const all = [
    `score ${score}`,
    frame === undefined ? `strand ${strand}` : `frame ${frame}`,
    `identity ${(100 * identity).toFixed(1)}%`,
    evalue !== undefined && `E-value ${describeEvalue(evalue)}`,
    margin !== undefined && `margin ${margin}`,
    edits !== undefined && count(edits, "edit"),
  ];
  // A line would else break inside an E-value.
  const kept = (fact) => element("span", { className: "fact" }, fact);
  return all.filter(Boolean).flatMap((fact) => [", ", kept(fact)]).slice(1);
}

/** Shows `hit`, or nothing if it is undefined. `translate` is the side that was translated. */
export function showDetail(hit, translate) {
  byId("detail").hidden = !hit;
  if (!hit) return;
  const title = element("h2", {}, `${hit.query} on ${hit.target}`);
  const kinds = Object.keys(MARKS).map((kind) => element("span", { className: kind }, kind));
  const legend = element("p", { className: "legend row hint" }, ...kinds);
  const heading = element("div", { className: "row" }, title, element("p", { className: "hint" }, ...facts(hit)), legend);
  const descriptions = ["query", "target"]
    .filter((side) => hit[`${side}_description`])
    .map((side) => element("p", { className: "hint" }, `${hit[side]}: ${hit[`${side}_description`]}`));
  const shown = element("pre", { tabIndex: 0 });
  byId("detail").replaceChildren(heading, ...descriptions, map(hit), shown);
  drawAlignment(shown, hit, translate);
}
