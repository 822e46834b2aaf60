// Calls the library, which takes and gives JSON in a buffer of its own memory.

import type { Request } from "./protocol";

interface Exports {
  memory: WebAssembly.Memory;
  resize_buffer(length: number): number;
  answer_buffer(): number;
  buffer_start(): number;
}

export type Library = (request: Request) => unknown;

export async function instantiate(module: WebAssembly.Module): Promise<Library> {
  const imports = { env: { milliseconds_now: (): number => performance.now() } };
  const exports = (await WebAssembly.instantiate(module, imports)).exports as unknown as Exports;
  // A call may move the memory, so a view is made only after it. Addresses come out signed.
  const view = (start: number, length: number): Uint8Array =>
    new Uint8Array(exports.memory.buffer, start >>> 0, length);
  return (request) => {
    const bytes = new TextEncoder().encode(JSON.stringify(request, withoutLoneSurrogates));
    view(exports.resize_buffer(bytes.length), bytes.length).set(bytes);
    const length = exports.answer_buffer();
    return JSON.parse(new TextDecoder().decode(view(exports.buffer_start(), length))) as unknown;
  };
}

function withoutLoneSurrogates(_key: string, value: unknown): unknown {
  return typeof value === "string" ? value.replace(/\p{Surrogate}/gu, "\ufffd") : value;
}
