// `npm run bench [-- NAME...]`: runs the cases in bench/cases, or those named.
import { readdirSync } from "node:fs";
import { cpus } from "node:os";
import { basename, join } from "node:path";
import { provideWebGpu } from "../scripts/system.mjs";
import { missed } from "./harness.mjs";

const all = readdirSync(join(import.meta.dirname, "cases")).map((file) => basename(file, ".mjs"));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : all;
const unknown = chosen.find((name) => !all.includes(name));
if (unknown) {
  console.error(`There is no case "${unknown}". The cases are: ${all.join(", ")}.`);
  process.exit(2);
}

await provideWebGpu();
console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}`);
for (const name of chosen) await (await import(`./cases/${name}.mjs`)).default();
console.log(missed.length > 0 ? `\nMissed goals:\n  ${missed.join("\n  ")}` : "\nEvery goal was met.");
