// The form: a recipe, the two sides and the options.

import * as api from "./api.js";
import { byId, element } from "./dom.js";
import { Options } from "./options.js";
import { RECIPES } from "./recipes.js";
import { Side } from "./side.js";

const WHICH_RECIPE = "“Protein search” compares proteins, and “Genes in DNA” finds proteins in DNA.";

export class Form {
  sides = [
    new Side("queries", "Queries", "What to search for. Paste FASTA, a table or one sequence,\nor drop a file."),
    new Side("targets", "Targets", "What to search in. Paste FASTA or FASTQ, or drop a file,\ncompressed or not."),
  ];
  #recipe;

  constructor(schemas) {
    this.options = new Options(schemas);
    for (const recipe of RECIPES) {
      const onchange = () => this.options.switchTo(this.#choose(recipe));
      const radio = element("input", { type: "radio", name: "recipe", onchange });
      byId("recipes").append(element("label", {}, radio, recipe.name));
    }
    this.options.switchTo(this.#choose(RECIPES[0]));
  }

  /** All that it holds: a request, and the name of its recipe. A side that is empty is null. */
  get value() {
    const [queries, targets] = this.sides.map(({ value }) => value);
    return { recipe: this.#recipe.name, queries, targets, params: this.options.value };
  }

  set value(value) {
    const recipe = RECIPES.find(({ name }) => name === value.recipe) ?? RECIPES[0];
    this.options.fill(this.#choose(recipe), value.params);
    for (const side of this.sides) side.value = value[side.part];
  }

  /** Whether it can be sent. If not, it says why. */
  check() {
    const empty = this.sides.find(({ value }) => !value);
    empty?.fail(`Give some ${empty.part}, or load an example.`);
    return !empty && this.options.check();
  }

  /** Shows a failure at the field or the side that caused it, if it names one. */
  blame({ code, message }) {
    // A message about an input begins with its name.
    const side = this.sides.find(({ value }) => value && message.startsWith(value.name ?? value.set));
    if (!side) return code === "invalid_parameter" && this.options.blame(message);
    side.fail(/looks? like (protein|DNA)/.test(message) ? `${message}. ${WHICH_RECIPE}` : message);
    return true;
  }

  /** Fills in the recipe's example, and offers to undo that if it replaces the user's own input. */
  async loadExample() {
    const [before, { name, params, example }] = [this.value, this.#recipe];
    const load = async (file) => {
      const path = `examples/${file}`;
      return { name: path, path, data: await api.call(`web/${file}`, (reply) => reply.text()) };
    };
    this.value = { recipe: name, params, queries: await load(example.queries), targets: await load(example.targets) };
    if ([before.queries, before.targets].every((side) => !side || side.path?.startsWith("examples/"))) return;
    byId("undo").hidden = false;
    byId("undo").onclick = () => {
      this.value = before;
      byId("undo").hidden = true;
      byId("example").focus();
    };
  }

  #choose(recipe) {
    byId("recipes").children[RECIPES.indexOf(recipe)].control.checked = true;
    byId("recipe-hint").textContent = recipe.hint;
    return (this.#recipe = recipe);
  }
}
