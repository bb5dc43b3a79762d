// The offline page. web/embed puts the worker and the verifier in it.
import { find } from "./dom.js";
import { verdictPanel } from "./verdict.js";
import { ask } from "./verifier.js";

const inputs = /** @type {HTMLInputElement[]} */ ([find("#trust"), find("#evidence")]);
const wasm = Uint8Array.from(atob(find("#wasm").textContent), (c) => c.charCodeAt(0)).buffer;
const workerUrl = URL.createObjectURL(new Blob([find("#worker").textContent]));

/** @param {HTMLInputElement} input */
async function contents(input) {
  const file = input.files?.[0];
  if (!file)
    throw new Error(`choose the ${input.id === "trust" ? "trust file" : "bundle or receipt"} too`);
  return new Uint8Array(await file.arrayBuffer());
}

const panel = verdictPanel({
  invitation: "Verifying starts once both files are here.",
  async verify(watch) {
    const [trust, file] = await Promise.all(inputs.map(contents));
    return (await ask(workerUrl, { wasm, trust, file }, watch)).verdict;
  },
});

/** @param {File} file */
async function isEvidence(file) {
  const start = (await file.slice(0, 64).text()).replaceAll("\0", "");
  return /RBKBUNDL|c2sp\.org\/tlog-proof/.test(start) || file.size > 1 << 20;
}

find("main").append(panel.node);
addEventListener("change", panel.start);
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", async (event) => {
  event.preventDefault();
  for (const file of [...(event.dataTransfer?.files ?? [])]) {
    const chosen = new DataTransfer();
    chosen.items.add(file);
    inputs[Number(await isEvidence(file))].files = chosen.files;
  }
  await panel.start();
});
