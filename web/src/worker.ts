// Runs the library off the page's thread. It answers each message with one of its own.

import { instantiate, type Library } from "./library";
import type { Request } from "./protocol";

export interface Task {
  module: WebAssembly.Module;
  request: Request;
}

/** After a crash the library's memory means nothing, and the worker has to go. */
export type Report = { reply: unknown } | { crash: string };

let library: Library | undefined;

async function perform({ module, request }: Task): Promise<Report> {
  try {
    library ??= await instantiate(module);
    return { reply: library(request) };
  } catch (error) {
    return { crash: String(error) };
  }
}

self.onmessage = async (event: MessageEvent<Task>): Promise<void> => {
  self.postMessage(await perform(event.data));
};
