// A study made ready to run, with a record of the files that it read.
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { prepareProblem, type Problem } from "../driver/problem.js";
import { platform } from "../platform.js";
import type { Study } from "../study/types.js";

export interface Loaded {
  readonly problem: Problem;
  /** The SHA-256 of each table or list of bodies, by the name that the study gives it. */
  readonly inputs: Readonly<Record<string, string>>;
  /** Their paths, in the same order. */
  readonly reads: readonly string[];
}

async function hashFile(path: string): Promise<string> {
  const hash = createHash("sha256");
  await pipeline(createReadStream(path), hash);
  return hash.digest("hex");
}

/** `locate` gives the path, from `directory`, of a file that the study names. */
export async function loadStudy(study: Study, directory: string, locate = (file: string) => file): Promise<Loaded> {
  const readSheet = platform.sheetReader(directory);
  const hashes = new Map<string, string>();
  const problem = await prepareProblem(study, async (file, ...rest) => {
    const sheet = await readSheet(locate(file), ...rest);
    hashes.set(file, await hashFile(resolve(directory, locate(file))));
    return sheet;
  });
  const inputs = Object.fromEntries(hashes);
  return { problem, inputs, reads: Object.keys(inputs).map((file) => resolve(directory, locate(file))) };
}
