// A shard is one of n runs of consecutive members.
import { formatCount, quote, StudyError } from "../errors.js";

export const MOST_SHARDS = 100_000;

export interface Shard {
  /** From 0. */
  readonly index: number;
  readonly of: number;
  readonly first: number;
  /** It may be 0, where there are more shards than members. */
  readonly members: number;
}

/** Stored parts rest on where this cuts, so it cannot change. */
export function shardOf(index: number, of: number, size: number): Shard {
  const start = (i: number): number => Math.floor((size * i) / of);
  return { index, of, first: start(index), members: start(index + 1) - start(index) };
}

export function parseShard(text: string, size: number): Shard {
  const [index, of] = /^(\d+)\/(\d+)$/.exec(text.trim())?.slice(1).map(Number) ?? [];
  const refusal = (reason: string): StudyError => new StudyError(reason, { path: "--shard" });
  if (of === undefined) throw refusal(`expected I/N, such as 0/4, but found ${quote(text)}.`);
  if (of < 1 || of > MOST_SHARDS)
    throw refusal(`there can be from 1 to ${formatCount(MOST_SHARDS)} shards, not ${of}.`);
  if (index >= of) throw refusal(`shards count from 0, so the last of ${of} is ${of - 1}/${of}.`);
  return shardOf(index, of, size);
}
