// Small helpers for the page. Text only ever becomes text nodes, never markup.

export const byId = (id) => document.getElementById(id);

/** A new element with these properties, and children that are nodes or strings. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const number = new Intl.NumberFormat("en").format;

export const count = (amount, one, many = `${one}s`) =>
  `${number(amount)} ${amount === 1 ? one : many}`;

export const describeSize = (bytes) =>
  bytes < 1e6 ? `${number(Math.ceil(bytes / 1e3))} kB` : `${number(Math.round(bytes / 1e5) / 10)} MB`;

/** Puts `message` in `place`, and marks and focuses the control at fault, if there is one. */
export function showError(place, message, control) {
  const quoted = (text, n) => (n % 2 ? element("code", {}, text) : text);
  place.replaceChildren(...message.split(/`([^`]+)`/).map(quoted));
  control?.setAttribute("aria-invalid", "true");
  control?.focus();
  place.scrollIntoView({ block: "nearest" });
}

export function clearErrors() {
  for (const place of document.querySelectorAll(".error")) place.textContent = "";
  for (const control of document.querySelectorAll("[aria-invalid]")) control.ariaInvalid = null;
}
