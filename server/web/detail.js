// The selected hit: where it lies on the target, and its alignment in colour.

import { byId, element, number } from "./dom.js";
import { readSequenceLine } from "./hits.js";
import { describeRange } from "./table.js";

const KINDS = { "|": "match", ".": "mismatch", " ": "gap" };
/** Colouring more of a very long alignment would stall the page. */
const MOST_PARAGRAPHS = 500;

function colour(line, marks) {
  const { lead, letters, last } = readSequenceLine(line);
  const runs = marks.slice(lead.length).padEnd(letters.length).matchAll(/(.)\1*/g);
  const span = ({ 0: run, index }) =>
    element("span", { className: KINDS[run[0]] }, letters.slice(index, index + run.length));
  return [lead, ...Array.from(runs, span), ` ${last}\n`];
}

function alignment({ paragraphs }) {
  const shown = element("pre", { tabIndex: 0 });
  for (const paragraph of paragraphs.slice(0, MOST_PARAGRAPHS)) {
    const [query, marks, target] = paragraph.split("\n");
    if (shown.hasChildNodes()) shown.append("\n");
    shown.append(...colour(query, marks), `${marks}\n`, ...colour(target, marks));
  }
  if (paragraphs.length > MOST_PARAGRAPHS) shown.append("\nDownload the pretty format for the rest.");
  return shown;
}

function map({ onTarget, targetLength, strand }) {
  const [first, last] = onTarget;
  const site = element("div", { className: strand === "+" ? "site" : "site reverse" });
  site.style.left = `${(100 * (first - 1)) / targetLength}%`;
  site.style.width = `${(100 * (last - first + 1)) / targetLength}%`;
  const title = `Letters ${describeRange(onTarget)} of the target's ${number(targetLength)}`;
  const track = element("div", { className: "track" }, site);
  const properties = { className: "map hint", role: "img", title };
  return element("div", properties, "target 1", track, number(targetLength));
}

/** Shows `hit`, or nothing if it is undefined. */
export function showDetail(hit) {
  byId("detail").hidden = !hit;
  if (!hit) return;
  const title = element("h2", {}, `${hit.query} on ${hit.target}`);
  const facts = element("p", { className: "hint" }, hit.facts);
  const kinds = Object.values(KINDS).map((kind) => element("span", { className: kind }, kind));
  const legend = element("p", { className: "legend row hint" }, ...kinds);
  const heading = element("div", { className: "row" }, title, facts, legend);
  byId("detail").replaceChildren(heading, map(hit), alignment(hit));
}
