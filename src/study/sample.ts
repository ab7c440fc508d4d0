import { randomStream } from "./random.js";

/** The first member, the last, and seeded random ones, in order. */
export function chooseSample(size: number, wanted: number, seed: number): number[] {
  if (wanted >= size) return Array.from({ length: size }, (_, i) => i);
  const sample = new Set([0, size - 1].slice(0, wanted));
  const stream = randomStream(seed, " verification");
  for (let draw = 0; sample.size < wanted; draw++) sample.add(Math.floor(stream.uniform(draw) * size));
  return [...sample].sort((a, b) => a - b);
}
