// The sortable table of hits. Only the rows in view exist, so their number does not matter.

import { byId, element, number } from "./dom.js";

const SPARE_ROWS = 8;

/** Puts read9 before read10, several times faster than a collator does. */
const naturalKey = (id) =>
  id.toLowerCase().replace(/\d+/g, (digits) => String.fromCharCode(47 + digits.length) + digits);

const name = (title, key) => ({
  title,
  className: "id",
  show: (hit) => hit[key],
  remark: (hit) => hit[`${key}_description`],
  rank: (hit) => naturalKey(hit[key]),
});
const figure = (title, key, format, direction = -1) => ({
  title,
  key,
  direction,
  show: (hit) => format(hit[key]),
  rank: (hit) => hit[key],
});
const range = (title, key, className) => ({
  title,
  className,
  show: (hit) => describeRange(hit[key]),
  rank: (hit) => hit[key][0],
});

export const describeRange = ([first, last]) => (last >= first ? `${number(first)}–${number(last)}` : "");

export const describeEvalue = (e) => (e === 0 || e >= 0.01 ? String(e) : e.toExponential(1));

const minor = (column) => ({ ...column, className: "minor" });

const COLUMNS = [
  name("Query", "query"),
  name("Target", "target"),
  figure("Score", "score", number),
  minor(figure("Edits", "edits", number, 1)),
  minor(figure("E-value", "evalue", describeEvalue, 1)),
  minor(figure("Margin", "margin", number)),
  minor(figure("Identity", "identity", (share) => `${(100 * share).toFixed(1)}%`)),
  figure("Strand", "strand", (strand) => strand.replace("-", "−"), 1),
  minor(figure("Frame", "frame", number)),
  minor(range("On query", "onQuery")),
  range("On target", "onTarget", "place"),
];

export class Table {
  #scroller = byId("hits");
  #table = this.#scroller.firstElementChild;
  #columns = [];
  /** The hits that pass, in the order shown. */
  #rows = [];
  #sort = null;
  #selected;

  /** `onSelect` gets the selected hit, or undefined. */
  constructor(onSelect) {
    this.onSelect = onSelect;
    this.#scroller.onscroll = window.onresize = () => this.#draw();
    this.#table.onkeydown = (event) => this.#move(event);
    // Not on click: the rows may be drawn anew between the press and the release.
    this.#table.tBodies[0].onmousedown = ({ target }) => {
      const place = target.closest("[aria-rowindex]")?.ariaRowIndex;
      if (place) this.#select(this.#rows[place - 2]);
    };
  }

  /** Starts afresh, with the columns that a hit like `sample` fills. */
  reset(sample) {
    this.#columns = COLUMNS.filter(({ key }) => !key || key in sample);
    this.#sort = null;
    this.#scroller.scrollTop = 0;
    this.#table.tHead.rows[0].replaceChildren(...this.#columns.map((column) => this.#heading(column)));
  }

  show(hits) {
    this.#rows = this.#sorted(hits);
    this.#select(this.#rows.includes(this.#selected) ? this.#selected : this.#rows[0]);
  }

  /** A narrow screen gives a row two lines. */
  get #rowHeight() {
    return parseInt(getComputedStyle(this.#scroller).getPropertyValue("--row"));
  }

  #sorted(hits) {
    if (!this.#sort) return hits;
    const { column, direction } = this.#sort;
    const ranked = hits.map((hit) => ({ hit, rank: column.rank(hit) }));
    ranked.sort((a, b) => (a.rank === b.rank ? a.hit.order - b.hit.order : a.rank < b.rank ? -direction : direction));
    return ranked.map(({ hit }) => hit);
  }

  #heading(column) {
    const button = element("button", { type: "button" }, column.title);
    const heading = element("th", { scope: "col", className: column.className ?? "" }, button);
    button.onclick = () => {
      const again = this.#sort?.column === column;
      const direction = again ? -this.#sort.direction : (column.direction ?? 1);
      for (const cell of heading.parentElement.cells) cell.ariaSort = null;
      heading.ariaSort = direction > 0 ? "ascending" : "descending";
      this.#sort = { column, direction };
      this.#selected = undefined;
      this.#scroller.scrollTop = 0;
      this.show(this.#rows);
    };
    return heading;
  }

  #select(hit) {
    this.#selected = hit;
    this.#draw();
    this.onSelect(hit);
  }

  #move(event) {
    const height = this.#rowHeight;
    const page = Math.floor(this.#scroller.clientHeight / height) - 1;
    const steps = { ArrowUp: -1, ArrowDown: 1, PageUp: -page, PageDown: page };
    const step = { ...steps, Home: -Infinity, End: Infinity }[event.key];
    if (!step) return;
    event.preventDefault();
    const place = Math.max(0, Math.min(this.#rows.indexOf(this.#selected) + step, this.#rows.length - 1));
    const [lowest, highest] = [(place + 2) * height - this.#scroller.clientHeight, place * height];
    this.#scroller.scrollTop = Math.min(Math.max(this.#scroller.scrollTop, lowest), highest);
    this.#select(this.#rows[place]);
  }

  #draw() {
    const [total, height] = [this.#rows.length, this.#rowHeight];
    const length = Math.min(total, Math.ceil(innerHeight / height) + 2 * SPARE_ROWS);
    const top = Math.floor(this.#scroller.scrollTop / height) - SPARE_ROWS;
    const first = Math.max(0, Math.min(top, total - length));
    const rows = this.#rows.slice(first, first + length).map((hit, n) => this.#row(hit, first + n));
    this.#table.tBodies[0].replaceChildren(spacer(first * height), ...rows, spacer((total - first - length) * height));
    this.#keepRoom(rows);
    this.#table.ariaRowCount = total + 1;
    this.#table.setAttribute("aria-activedescendant", `hit-${this.#selected?.order}`);
  }

  /** Columns fit the rows in view, and would jitter if they also shrank as those change. */
  #keepRoom(rows) {
    for (const { cellIndex, style } of this.#table.querySelectorAll("th:not(.id)")) {
      const longest = Math.max(0, ...rows.map(({ cells }) => cells[cellIndex].textContent.length));
      style.setProperty("--room", Math.max(style.getPropertyValue("--room"), longest + 2));
    }
  }

  #row(hit, place) {
    const cell = ({ show, remark, className = "" }) => {
      const [shown, words] = [show(hit), remark?.(hit)];
      const made = element("td", { className, title: words ? `${shown} ${words}` : shown }, shown);
      if (words) made.append(element("span", { className: "hint" }, ` ${words}`));
      return made;
    };
    const state = { ariaRowIndex: place + 2, ariaSelected: String(hit === this.#selected) };
    return element("tr", { id: `hit-${hit.order}`, ...state }, ...this.#columns.map(cell));
  }
}

function spacer(pixels) {
  const row = element("tr", { ariaHidden: "true" });
  row.style.height = `${pixels}px`;
  return row;
}
