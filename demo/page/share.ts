// Share links: "#v1." and then JSON, deflated and in base64url. A fragment is never sent to a server.
import * as v from "valibot";
import type { View } from "../protocol.js";

const PREFIX = "#v1.";
export const LONGEST_STUDY = 50_000;
const MOST_BYTES = 4 * LONGEST_STUDY;

export interface Shared {
  readonly scene: string;
  readonly study: string;
  readonly view: View;
}

const finite = v.pipe(v.number(), v.finite());
const pair = v.strictTuple([finite, finite]);
const range = v.pipe(
  pair,
  v.check(([low, high]) => low < high),
);
const schema = v.object({
  scene: v.string(),
  study: v.string(),
  view: v.partial(
    v.object({
      x: v.string(),
      y: v.string(),
      color: v.string(),
      members: v.string(),
      xRange: range,
      yRange: range,
      point: pair,
      turn: pair,
    }),
  ),
});

export async function encodeLink(shared: Shared): Promise<string> {
  const stream = new Blob([JSON.stringify(shared)]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return PREFIX + base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

export const isLink = (hash: string): boolean => /^#v\d+\./.test(hash);

/** Rejects with a message for the visitor. */
export async function decodeLink(hash: string): Promise<Shared> {
  if (!hash.startsWith(PREFIX)) throw new Error("This link was made by a newer version of the page.");
  let size = 0;
  // A short link can unpack to gigabytes, so it is measured on the way.
  const measure = new TransformStream<Uint8Array, Uint8Array>({
    transform: (chunk, stream) => ((size += chunk.length) > MOST_BYTES ? stream.error() : stream.enqueue(chunk)),
  });
  try {
    const packed = atob(hash.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/"));
    const bytes = new Blob([Uint8Array.from(packed, (character) => character.charCodeAt(0))]).stream();
    const unpacked = bytes.pipeThrough(new DecompressionStream("deflate")).pipeThrough(measure);
    return v.parse(schema, await new Response(unpacked).json());
  } catch {
    throw new Error(
      size > MOST_BYTES ? "This link holds too long a study for the page." : "This link is damaged, or was cut short.",
    );
  }
}
