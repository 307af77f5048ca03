// One side of the form: pasted text, a file, or a set stored on the server.

import { byId, count, describeSize, element, showError } from "./dom.js";

export class Side {
  /** A file or a stored set, which stands in place of the text. */
  #chosen = null;
  /** The file that the text came from, until it is edited. */
  #textPath = null;
  /** The stored sets on offer, as JSON. */
  #offered;

  /** `part` is "queries" or "targets". */
  constructor(part, title, placeholder) {
    const card = byId("side").content.firstElementChild.cloneNode(true);
    const find = (selector) => card.querySelector(selector);
    const picker = find("input");
    this.part = part;
    this.text = Object.assign(find("textarea"), { id: part, placeholder });
    this.error = Object.assign(find(".error"), { id: `${part}-error` });
    this.sets = Object.assign(find("select"), { ariaLabel: `Stored set of ${part}` });
    this.source = find(".source");
    card.id = `${part}-side`;
    Object.assign(find("label"), { htmlFor: part, textContent: title });
    this.text.setAttribute("aria-describedby", this.error.id);
    find(".choose").ariaLabel = `Choose a file of ${part}`;

    this.text.oninput = () => (this.#textPath = null);
    find(".choose").onclick = () => picker.click();
    picker.onchange = () => {
      this.#takeFiles(picker.files);
      picker.value = "";
    };
    this.sets.onchange = () => this.#choose(this.sets.value ? { set: this.sets.value } : null);
    find(".source button").onclick = () => {
      this.#choose(null);
      this.text.focus();
    };
    card.ondragover = () => card.classList.add("receiving");
    card.ondragleave = () => card.classList.remove("receiving");
    card.ondrop = (event) => {
      card.classList.remove("receiving");
      this.#takeFiles(event.dataTransfer.files);
    };
    byId("sides").append(card);
  }

  /** The side as a request holds it, or null if it is empty. */
  get value() {
    if (this.#chosen) return this.#chosen;
    const data = this.text.value;
    if (!data.trim()) return null;
    return { data, path: this.#textPath, name: this.#textPath ?? `the pasted ${this.part}` };
  }

  /** A file does not outlast a reload, so a side that has lost its file comes back empty. */
  set value(side) {
    const isText = typeof side?.data === "string";
    this.text.value = isText ? side.data : "";
    this.#textPath = isText ? side.path : null;
    this.#choose(side?.set || side?.data instanceof File ? side : null);
  }

  offerSets(sets) {
    // New options would close a list that is open.
    if (this.#offered === (this.#offered = JSON.stringify(sets))) return;
    const option = ({ name, sequences, alphabet }) => {
      const title = `${name}: ${count(sequences, "sequence")} (${alphabet}), stored on the server`;
      return element("option", { value: name, title }, name);
    };
    this.sets.replaceChildren(element("option", { value: "" }, "Stored set…"), ...sets.map(option));
    this.sets.hidden = sets.length === 0;
    this.#describe();
  }

  fail(message) {
    showError(this.error, message, this.#chosen ? null : this.text);
  }

  #takeFiles([file, ...others]) {
    if (others.length > 0) {
      this.fail("Give one file at a time. Several can be concatenated, even if compressed.");
    } else if (file) {
      this.#choose({ data: file, path: file.name, name: file.name });
    }
  }

  #describe() {
    const { set, name, data } = this.#chosen ?? {};
    this.sets.value = set ?? "";
    const ofSet = this.sets.selectedOptions[0]?.title ?? `${set} is no longer on the server`;
    this.source.firstElementChild.textContent = data ? `${name} (${describeSize(data.size)})` : ofSet;
  }

  #choose(chosen) {
    this.#chosen = chosen;
    this.#describe();
    this.source.hidden = !chosen;
    this.text.hidden = Boolean(chosen);
    this.error.textContent = "";
  }
}
