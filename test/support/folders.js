import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { sha256 } from "../../src/io/checkpoint/checkpoint.js";

/** The paths below a folder, which need not exist. */
export function namesIn(folder) {
  return existsSync(folder) ? readdirSync(folder, { recursive: true }).sort() : [];
}

export function hashOf(path) {
  return sha256(readFileSync(path));
}

/** A hash of each file below a folder, by its path. */
export function contentsOf(folder) {
  const files = namesIn(folder).filter((name) => statSync(join(folder, name)).isFile());
  return Object.fromEntries(files.map((name) => [name, hashOf(join(folder, name))]));
}
