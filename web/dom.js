// Building the page. Text only ever becomes a text node, so no name or message can be markup.

/** @typedef {Node | string | number | false | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties, ...children) {
  return fill(Object.assign(document.createElement(tag), properties), ...children);
}

/**
 * @template {Element} Parent
 * @param {Parent} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  const shown = children.filter((child) => child !== false && child !== undefined);
  parent.replaceChildren(...shown.map((child) => (child instanceof Node ? child : String(child))));
  return parent;
}

/** @param {string} selector of something that the page's own HTML has */
export const find = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));

/** @param {string} className @param {Child[]} children */
export const line = (className, ...children) => element("p", { className }, ...children);

/** @param {Child[]} children */
export const group = (...children) => element("div", {}, ...children);

/** @param {string} className @param {Child[]} children */
export const box = (className, ...children) => element("div", { className }, ...children);

/** @param {string} text */
export const code = (text) => element("code", {}, text);

/** @param {string} title @param {Child[]} children */
export const card = (title, ...children) =>
  element("section", { className: "card" }, element("h2", {}, title), ...children);

/** @param {string} label @param {() => void} onclick */
export const button = (label, onclick, className = "") =>
  element("button", { type: "button", onclick, className }, label);

/** @param {[string, Child][]} rows Those without a value are left out. */
export function facts(...rows) {
  const known = rows.filter(([, value]) => value !== undefined && value !== false);
  const parts = known.flatMap(([name, value]) => [
    element("dt", {}, name),
    element("dd", {}, value),
  ]);
  return element("dl", {}, ...parts);
}

/** @param {string[]} heads @param {Child[][]} rows @param {string} ifEmpty */
export function table(heads, rows, ifEmpty) {
  const head = element("tr", {}, ...heads.map((text) => element("th", { scope: "col" }, text)));
  const body = rows.map((row) => element("tr", {}, ...row.map((cell) => element("td", {}, cell))));
  return rows.length === 0
    ? line("quiet", ifEmpty)
    : element("table", {}, element("thead", {}, head), element("tbody", {}, ...body));
}

/** @param {number} count @param {string} noun */
export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {Record<string, string>} policy */
export const policyCode = (policy) =>
  code(
    Object.entries(policy)
      .map((field) => field.join("="))
      .join(" "),
  );

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
