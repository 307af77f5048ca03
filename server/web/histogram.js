// The histogram of scores, with a slider that tries out a higher threshold.

import { byId, count, element, number } from "./dom.js";

const MOST_BARS = 40;

export class Histogram {
  /** The lowest score to keep, or -Infinity while the slider is at its start. */
  cut = -Infinity;
  /** How many hits that keeps. */
  kept = 0;
  #hitsByScore;
  #slider = byId("cut");

  constructor(onCut) {
    this.#slider.oninput = () => {
      const { value, min } = this.#slider;
      this.cut = value === min ? -Infinity : Number(value);
      this.#draw();
      onCut();
    };
  }

  reset(hitsByScore) {
    [this.cut, this.kept, this.#hitsByScore] = [-Infinity, 0, hitsByScore];
    if (hitsByScore.size > 0) this.#draw();
  }

  #draw() {
    const scores = [...this.#hitsByScore.keys()].sort((a, b) => a - b);
    const [min, max] = [scores[0], scores.at(-1)];
    const width = Math.ceil((max - min + 1) / MOST_BARS);
    const bins = Array(Math.floor((max - min) / width) + 1).fill(0);
    let [kept, total] = [0, 0];
    for (const [score, hits] of this.#hitsByScore) {
      bins[Math.floor((score - min) / width)] += hits;
      kept += score >= this.cut ? hits : 0;
      total += hits;
    }
    this.kept = kept;
    const bar = (hits, place) => {
      const [low, high] = [min + place * width, min + (place + 1) * width - 1];
      const title = `${width > 1 ? `${low} to ${high}` : low}: ${count(hits, "hit")}`;
      const made = element("div", { title, className: high < this.cut ? "dropped" : "" });
      // On a linear scale, chance hits would dwarf the real ones.
      made.style.height = `${(100 * Math.log1p(hits)) / Math.log1p(Math.max(...bins))}%`;
      return made;
    };
    byId("bars").replaceChildren(...bins.map(bar));
    byId("bars").ariaLabel = `Histogram of scores from ${min} to ${max}`;
    byId("axis").firstElementChild.textContent = number(min);
    byId("axis").lastElementChild.textContent = number(max);
    Object.assign(this.#slider, { min, max, value: Math.max(min, this.cut), disabled: min === max });
    byId("cut-effect").textContent =
      this.cut > min
        ? `min_score ${this.cut} keeps ${number(kept)} of ${count(total, "hit")}, in downloads too.`
        : "Hits by score, on a log scale. Slide to try a higher threshold.";
  }
}
