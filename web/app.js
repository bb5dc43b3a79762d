// Shows the page that the URL names, and keeps it fresh.
import { path } from "./api.js";
import { boardPage, trustPage } from "./board_pages.js";
import { box, button, card, element, fill, find, group, line, messageOf } from "./dom.js";
import { entryPage, ledgerPage, searchPage } from "./ledger_pages.js";
import { tick } from "./parts.js";
import { roundPage, taskPage } from "./task_pages.js";
import { checkKey, verify } from "./trust.js";

const REFRESH = 2000;

/** @type {[RegExp, (...parts: string[]) => import("./parts.js").Page][]} */
const ROUTES = [
  [/^\/?$/, boardPage],
  [/^\/trust$/, trustPage],
  [/^\/tasks\/([\w.-]+)$/, taskPage],
  [/^\/tasks\/([\w.-]+)\/rounds\/([1-9]\d{0,8})$/, roundPage],
  [/^\/ledger(?:\/(\d+))?$/, ledgerPage],
  [/^\/entries\/(\d+)$/, entryPage],
  [/^\/search\/(.+)$/, searchPage],
];

/** @param {string} route @returns {import("./parts.js").Page} */
function pageAt(route) {
  for (const [pattern, page] of ROUTES) {
    const found = pattern.exec(route);
    if (found) return page(...found.slice(1));
  }
  return {
    title: "No such page",
    content: async () => ({ node: line("lead", "Check the address, or start from the board.") }),
  };
}

/**
 * What has not changed is left alone, with its focus and its selection.
 * @param {import("./parts.js").Page} page @param {HTMLElement} into @param {AbortSignal} signal
 */
async function keepFresh(page, into, signal) {
  /** @type {Node | undefined} */
  let shown;
  for (
    let live = true;
    live && !signal.aborted;
    await new Promise((wake) => setTimeout(wake, REFRESH))
  ) {
    let node;
    try {
      ({ node, live = false } = await page.content());
    } catch (error) {
      node = card(
        "This cannot be shown",
        line("", `The cause: ${messageOf(error)}.`),
        box("actions", button("Try again", navigate)),
      );
    }
    if (!shown?.isEqualNode(node)) {
      shown = node.cloneNode(true);
      fill(into, node);
      tick();
    }
  }
}

let leaving = new AbortController();

async function navigate() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const [route, query] = location.hash.slice(1).split("?");
  const page = pageAt(route.replace(/(.)\/$/, "$1"));
  const content = group(line("quiet", "Loading…"));
  document.title = `${page.title} · Roundbook`;
  const trail =
    page.trail && element("nav", { className: "trail", ariaLabel: "Breadcrumb" }, ...page.trail);
  fill(find("main"), trail, element("h1", {}, page.title), page.panel?.node, content);
  signal.addEventListener("abort", () => page.panel?.stop());
  // If the board is away, the page's own content says so.
  await checkKey().catch(() => undefined);
  if (!signal.aborted && new URLSearchParams(query ?? location.search).has("verify"))
    page.panel?.start();
  keepFresh(page, content, signal);
}

find("#search").addEventListener("submit", (event) => {
  event.preventDefault();
  const query = /** @type {HTMLInputElement} */ (find("#search input")).value.trim();
  if (query) location.hash = path`#/search/${query}`;
});
addEventListener("hashchange", () => {
  navigate();
  find("main").focus({ preventScroll: true });
  scrollTo(0, 0);
});
setInterval(tick, 250);
await navigate();
// A page that verifies looks for a fork anyway.
if (!document.querySelector("#verdict[data-state=running]")) verify("", 0).catch(() => undefined);
