// Loads the library, and starts the page.

import { byId } from "./dom";
import { Lane } from "./lane";
import { Playground } from "./playground";

/** The page gives this script a hash of the build, so that no cache mixes the files of two. */
const VERSION = new URL(byId("main", HTMLScriptElement).src).search;

function beside(file: string): URL {
  return new URL(file + VERSION, location.href);
}

async function start(): Promise<void> {
  const response = await fetch(beside("drover.wasm"));
  if (!response.ok) throw new Error(`drover.wasm: ${response.status} ${response.statusText}`);
  // Compiling from the stream would need a host that knows the file's media type.
  const module = await WebAssembly.compile(await response.arrayBuffer());
  const lane = (): Lane => new Lane(module, beside("worker.js"));
  const lanes = { verdict: lane(), explanation: lane(), proofs: lane(), row: lane() };
  await new Playground(lanes, await lanes.verdict.catalogue()).openLink();
}

start().catch((error: unknown) => {
  const hint = location.protocol === "file:" ? " It has to be served over HTTP." : "";
  const verdict = byId("verdict", HTMLElement);
  verdict.textContent = `The playground could not start: ${String(error)}.${hint}`;
  verdict.setAttribute("aria-busy", "false");
});
