// Finds the shards of one run in some folders, and names those that are missing or do not belong.
import { stat } from "node:fs/promises";
import { join } from "node:path";
import { StudyError } from "../../errors.js";
import { shardOf } from "../../run/shard.js";
import type { Loaded } from "../load-study.js";
import { Checkpoint, listFolder, MANIFEST, type ShardName } from "./checkpoint.js";
import { foreignness, Part, readEnding, stampOf } from "./part.js";

const MOST_NAMED = 20;

interface Found extends ShardName {
  readonly checkpoint: Checkpoint;
  readonly ending: Awaited<ReturnType<typeof readEnding>>;
}

/** Increasing numbers as Slurm writes them: 0-3,7. */
export function formatRanges(numbers: readonly number[]): string {
  const ranges: number[][] = [];
  for (const number of numbers) {
    const last = ranges.at(-1);
    if (last?.at(-1) === number - 1) last[1] = number;
    else ranges.push([number]);
  }
  return ranges.map((ends) => ends.join("-")).join();
}

/** The folder's own checkpoint, or else those in its subfolders. */
async function checkpointsIn(folder: string): Promise<Checkpoint[]> {
  const own = await Checkpoint.read(folder);
  if (own) return [own];
  const found: Checkpoint[] = [];
  for (const name of await listFolder(folder)) {
    const manifest = await stat(join(folder, name, MANIFEST)).catch(() => undefined);
    if (manifest) found.push((await Checkpoint.read(join(folder, name))) as Checkpoint);
  }
  if (found.length > 0) return found;
  throw new StudyError("there is no checkpoint here. Run each shard with --shard I/N --checkpoint FOLDER.", {
    path: folder,
  });
}

/** A shard of the run to which most of them belong. */
function typicalOf(found: readonly Found[]): Found {
  const keys = found.map(({ checkpoint, of }) => JSON.stringify(stampOf(checkpoint, { index: 0, of })));
  const votes = new Map<string, number>();
  for (const key of keys) votes.set(key, (votes.get(key) ?? 0) + 1);
  const most = Math.max(...votes.values());
  return found[keys.findIndex((key) => votes.get(key) === most)];
}

function whyForeign({ checkpoint, index, of, ending }: Found, typical: Found): string | undefined {
  const difference = checkpoint.differenceFrom(typical.checkpoint);
  if (difference) return `it is of another study: ${difference}`;
  if (of !== typical.of || index >= of) return `it is one of ${of} shards, and the others are of ${typical.of}`;
  const own = stampOf(checkpoint, { index, of });
  const wanted = { ...stampOf(typical.checkpoint, { index, of }), id: own.id };
  return foreignness(own, wanted) ?? (ending && foreignness(ending.stamp, own));
}

/** The stored study, and all its shards in order. */
export async function collectParts(folders: readonly string[]): Promise<{ loaded: Loaded; parts: Part[] }> {
  const found: Found[] = [];
  for (const folder of folders) {
    for (const checkpoint of await checkpointsIn(folder)) {
      for (const shard of checkpoint.shards)
        found.push({ checkpoint, ...shard, ending: await readEnding(checkpoint.partFolder(shard)) });
    }
  }
  const path = folders.join(", ");
  if (found.length === 0) throw new StudyError("cannot merge: every shard is missing, since none has begun.", { path });
  const typical = typicalOf(found);
  const faults: string[] = [];
  const chosen = new Map<number, Found>();
  for (const shard of found) {
    const reason = whyForeign(shard, typical);
    if (reason) faults.push(`${shard.checkpoint.partFolder(shard)} is foreign: ${reason}.`);
    else if (!chosen.get(shard.index)?.ending) chosen.set(shard.index, shard);
  }
  if (faults.length > MOST_NAMED)
    faults.splice(MOST_NAMED, Infinity, `${faults.length - MOST_NAMED} more are foreign.`);
  const all = Array.from({ length: typical.of }, (_, index) => index);
  const missing = all.filter((index) => !chosen.has(index));
  const unfinished = all.filter((index) => chosen.has(index) && !chosen.get(index)?.ending);
  for (const [state, indices] of Object.entries({ missing, unfinished })) {
    if (indices.length === 1) faults.push(`shard ${indices[0]}/${typical.of} is ${state}.`);
    else if (indices.length > 0) {
      const named =
        indices.length > MOST_NAMED
          ? `${formatRanges(indices)} of ${typical.of}`
          : indices.map((index) => `${index}/${typical.of}`).join(", ");
      faults.push(`shards ${named} are ${state}.`);
    }
  }
  if (faults.length > 0) throw new StudyError(`cannot merge:\n  ${faults.join("\n  ")}`, { path });

  const loaded = await typical.checkpoint.load();
  const parts = all.map((index) => {
    const { checkpoint, ending } = chosen.get(index) as Found;
    return new Part(checkpoint, shardOf(index, typical.of, loaded.problem.ensemble.size), ending?.account);
  });
  return { loaded, parts };
}

export async function unfinishedShards(checkpoint: Checkpoint, of: number): Promise<number[]> {
  const finished = new Set<number>();
  for (const shard of checkpoint.shards) if (await readEnding(checkpoint.partFolder(shard))) finished.add(shard.index);
  return Array.from({ length: of }, (_, index) => index).filter((index) => !finished.has(index));
}
