import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Layout } from "../../kernel/ir.js";
import type { Origin } from "../../run/result.js";
import { sha256 } from "./checkpoint.js";

/**
 * Equal for two runs of a study only if their kernels are. It covers all the built code, since a batch's memory also
 * depends on the printers, the shaders and the host's side, and a version number misses changes between releases.
 */
export async function kernelFingerprint(origin: Origin, layout: Layout): Promise<string> {
  const files = (await readdir(import.meta.dirname)).filter((name) => name.endsWith(".js")).sort();
  const code = await Promise.all(files.map(async (name) => sha256(await readFile(join(import.meta.dirname, name)))));
  return sha256(JSON.stringify([code, { ...origin, threads: 0 }, layout.precision, layout.rows, [...layout.slots]]));
}
