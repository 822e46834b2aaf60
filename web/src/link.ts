// The whole state of the page, and its form in a link: JSON, deflated, in base64 after the `#`.
// Links are kept by those who get them, so a later format has to go on reading this one.

export const VIEWS = ["explain", "states", "verify", "repair"] as const;
export type View = (typeof VIEWS)[number];

export interface State {
  test: string;
  model: { bundled: string } | { text: string };
  view: View;
  unroll: number | null;
  derivations: boolean;
}

const PREFIX = "#1.";
/** A short link can inflate to a thousand times its size. */
const MOST_BYTES = 2_000_000;
export const MOST_UNROLL = 1000;

export async function encode(state: State): Promise<string> {
  const json = new Blob([JSON.stringify(state)]).stream();
  const deflated = new Response(json.pipeThrough(new CompressionStream("deflate-raw")));
  const bytes = new Uint8Array(await deflated.arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return PREFIX + base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** Gives `null` for a link that is damaged or too large. */
export async function decode(fragment: string): Promise<State | null> {
  if (!fragment.startsWith(PREFIX)) return null;
  try {
    const base64 = fragment.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/");
    const bytes = Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0));
    const inflated = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate-raw"));
    return checked(await new Response(inflated.pipeThrough(limited())).json());
  } catch {
    return null;
  }
}

function limited(): TransformStream<Uint8Array, Uint8Array> {
  let total = 0;
  return new TransformStream({
    transform(chunk, controller): void {
      total += chunk.length;
      if (total > MOST_BYTES) throw new RangeError("the link is too large");
      controller.enqueue(chunk);
    },
  });
}

function checked(value: unknown): State | null {
  const { test, model, view, unroll, derivations } = Object(value) as Record<string, unknown>;
  const { bundled, text } = Object(model) as Record<string, unknown>;
  const chosen =
    typeof text === "string" ? { text } : typeof bundled === "string" ? { bundled } : null;
  if (typeof test !== "string" || chosen === null) return null;
  return {
    test,
    model: chosen,
    view: VIEWS.find((known) => known === view) ?? "explain",
    unroll: loopBound(unroll),
    derivations: derivations === true,
  };
}

export function loopBound(value: unknown): number | null {
  const isBound = typeof value === "number" && Number.isInteger(value) && value >= 0;
  return isBound ? Math.min(value, MOST_UNROLL) : null;
}
