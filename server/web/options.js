// The parameters' fields. Their types, choices and hints come from the server's OpenAPI document.

import { byId, element, showError } from "./dom.js";

const GROUPS = {
  Scoring:
    "alphabet mode strand no_wildcards match mismatch gap_open gap_extend translate genetic_code mask matrix",
  "Which hits":
    "min_score min_fraction max_evalue max_mismatches max_edits exact_end exact_start top min_identity " +
    "min_coverage min_target_coverage all_hits overlapping best min_margin ends circular db_size",
  Tables: "name_column sequence_column",
};

/** Follows references, and steps over the null that an optional value may be. */
function resolve(schema, schemas) {
  if (schema.$ref) return schemas[schema.$ref.split("/").at(-1)];
  const chosen = schema.oneOf?.find(({ type }) => type !== "null");
  return chosen ? { ...resolve(chosen, schemas), ...chosen, ...schema } : schema;
}

function createControl(name, schema) {
  const types = [schema.type].flat();
  if (schema.enum) {
    const option = (word) => element("option", { value: word }, word.replace("_", " ") || "default");
    return element("select", {}, ...["", ...schema.enum].map(option));
  }
  if (types.includes("boolean")) return element("input", { type: "checkbox" });
  // A matrix has lines, which an input would join.
  if (name === "matrix") return element("textarea", { rows: 1, wrap: "off", spellcheck: false });
  if (types.includes("string")) return element("input", { type: "text", spellcheck: false });
  return element("input", { type: "number", step: types.includes("integer") ? 1 : "any" });
}

function createField(name, schema) {
  const control = Object.assign(createControl(name, schema), { id: name });
  const hint = element("p", { id: `${name}-hint`, className: "hint" }, schema.description ?? "");
  const error = element("p", { id: `${name}-error`, className: "error", role: "alert" });
  control.setAttribute("aria-describedby", `${error.id} ${hint.id}`);
  const label = element("label", { htmlFor: name });
  return { control, label, error, box: element("div", { className: "field" }, label, control, hint, error) };
}

export class Options {
  #fields = new Map();
  #recipe = { params: {}, front: {} };
  /** What each recipe's fields held when it was left. */
  #left = new Map();

  constructor(schemas) {
    for (const name of Object.values(GROUPS).join(" ").split(" ")) {
      const schema = resolve(schemas.ScreenRequest.properties[name], schemas);
      this.#fields.set(name, createField(name, schema));
    }
    byId("options").onchange = () => this.#sumUp();
  }

  /** Changes to a recipe. Options that were typed come along; a recipe's own fields wait for it. */
  switchTo(recipe) {
    const [from, now] = [this.#recipe, this.value];
    const isOwn = ({ params, front }, name) => name in params || name in front;
    this.#left.set(from, Object.entries(now).filter(([name]) => isOwn(from, name)));
    const typed = Object.entries(now).filter(([name]) => !isOwn(from, name));
    this.fill(recipe, Object.fromEntries([...(this.#left.get(recipe) ?? Object.entries(recipe.params)), ...typed]));
  }

  /** Sets these parameters and clears the rest. The recipe's front fields move out beside the button. */
  fill(recipe, params) {
    this.#recipe = recipe;
    for (const [name, { label, error }] of this.#fields) {
      this.#put(name, params[name]);
      label.textContent = recipe.front[name] ?? name;
      error.textContent = "";
    }
    const box = (name) => this.#fields.get(name).box;
    const group = ([title, names]) =>
      element("fieldset", {}, element("legend", {}, title), ...names.split(" ").map(box));
    byId("option-groups").replaceChildren(...Object.entries(GROUPS).map(group));
    byId("front").replaceChildren(...Object.keys(recipe.front).map(box));
    this.#sumUp();
  }

  /** Sets one parameter, or clears it if `value` is undefined. */
  set(name, value) {
    this.#put(name, value);
    this.#sumUp();
  }

  /** The parameters that are set. */
  get value() {
    const params = {};
    for (const [name, { control }] of this.#fields) {
      const { type, checked, value } = control;
      if (type === "checkbox" ? checked : value.trim()) {
        params[name] = { checkbox: true, number: Number(value) }[type] ?? value.trim();
      }
    }
    return params;
  }

  /** Whether every number is one. A browser reports other text in a number's field as empty. */
  check() {
    for (const [name, { control, label }] of this.#fields) {
      if (control.validity.valid) continue;
      this.#fail(name, `${label.textContent} must be a ${control.step === "1" ? "whole " : ""}number.`);
      return false;
    }
    return true;
  }

  /** Shows `message` at the parameter that it names, if it names one. Those in use come first. */
  blame(message) {
    const named = (message.match(/\w+/g) ?? []).filter((word) => this.#fields.has(word));
    const name = named.find((word) => word in this.value) ?? named[0];
    if (name) this.#fail(name, message);
    return Boolean(name);
  }

  #fail(name, message) {
    const { error, control } = this.#fields.get(name);
    byId("options").open ||= !(name in this.#recipe.front);
    showError(error, message, control);
  }

  #put(name, value) {
    const { control } = this.#fields.get(name);
    control[control.type === "checkbox" ? "checked" : "value"] = value ?? "";
  }

  #sumUp() {
    const folded = Object.entries(this.value).filter(([name]) => !(name in this.#recipe.front));
    const words = folded.map(([name, value]) => (/^true$|\n/.test(value) ? name : `${name} ${value}`));
    byId("options-in-use").textContent = words.join(", ");
  }
}
