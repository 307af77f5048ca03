// The parameters' fields. Their types, choices and hints come from the server's OpenAPI document.

import { byId, element, showError } from "./dom.js";

const GROUPS = {
  Scoring: "alphabet mode strand no_wildcards match mismatch gap_open gap_extend matrix mask",
  "Which hits":
    "min_score min_fraction max_evalue top min_identity min_coverage min_target_coverage all_hits best min_margin ends circular db_size",
  Tables: "name_column sequence_column",
};

/** Follows references, and steps over the null that an optional value may be. */
function resolve(schema, schemas) {
  if (schema.$ref) return schemas[schema.$ref.split("/").at(-1)];
  const chosen = schema.oneOf?.find(({ type }) => type !== "null");
  return chosen ? { ...resolve(chosen, schemas), ...chosen, ...schema } : schema;
}

function createControl(schema) {
  const types = [schema.type].flat();
  if (schema.enum) {
    const option = (word) => element("option", { value: word }, word || "default");
    return element("select", {}, ...["", ...schema.enum].map(option));
  }
  if (types.includes("boolean")) return element("input", { type: "checkbox" });
  // A matrix has lines, which an input would join.
  if (types.includes("string")) return element("textarea", { rows: 1, wrap: "off", spellcheck: false });
  return element("input", { type: "number", step: "any" });
}

function createField(name, schema) {
  const control = Object.assign(createControl(schema), { id: name });
  const hint = element("p", { id: `${name}-hint`, className: "hint" }, schema.description ?? "");
  const error = element("p", { id: `${name}-error`, className: "error", role: "alert" });
  control.setAttribute("aria-describedby", `${error.id} ${hint.id}`);
  const label = element("label", { htmlFor: name }, name);
  return { control, error, box: element("div", { className: "field" }, label, control, hint, error) };
}

export class Options {
  #fields = new Map();
  #threshold = null;

  constructor(schemas) {
    for (const name of Object.values(GROUPS).join(" ").split(" ")) {
      const schema = resolve(schemas.ScreenRequest.properties[name], schemas);
      this.#fields.set(name, createField(name, schema));
    }
    byId("options").onchange = () => this.#sumUp();
  }

  /** Sets these parameters and clears the rest. The first moves out beside the button. */
  fill(params) {
    for (const [name, { control, error }] of this.#fields) {
      control[control.type === "checkbox" ? "checked" : "value"] = params[name] ?? "";
      error.textContent = "";
    }
    const box = (name) => this.#fields.get(name).box;
    const group = ([title, names]) =>
      element("fieldset", {}, element("legend", {}, title), ...names.split(" ").map(box));
    byId("option-groups").replaceChildren(...Object.entries(GROUPS).map(group));
    [this.#threshold] = Object.keys(params);
    byId("threshold").replaceChildren(box(this.#threshold));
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
    const [name] = [...this.#fields].find(([, { control }]) => control.validity.badInput) ?? [];
    return !(name && this.blame(`${name} must be a number`));
  }

  /** Shows `message` at the parameter that it names, if it names one. Those in use come first. */
  blame(message) {
    const named = (message.match(/\w+/g) ?? []).filter((word) => this.#fields.has(word));
    const name = named.find((word) => word in this.value) ?? named[0];
    if (!name) return false;
    const { error, control } = this.#fields.get(name);
    byId("options").open ||= name !== this.#threshold;
    showError(error, message, control);
    return true;
  }

  #sumUp() {
    const folded = Object.entries(this.value).filter(([name]) => name !== this.#threshold);
    const words = folded.map(([name, value]) => (/^true$|\n/.test(value) ? name : `${name} ${value}`));
    byId("options-in-use").textContent = words.join(", ");
  }
}
