import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "vite";
import { expect, test } from "vitest";
import { ROOT } from "./support/studies.js";

test('all of "liouville", bundled for a browser with its dependencies and lazy parts, is under 150 kB gzipped', async () => {
  const { output } = await build({
    configFile: false,
    logLevel: "error",
    root: ROOT,
    build: { write: false, rolldownOptions: { input: join(ROOT, "dist/index.js"), preserveEntrySignatures: "strict" } },
  });
  expect(output[0].exports).toContain("solve");
  const own = new Set(output.map(({ fileName }) => fileName));
  expect(output.flatMap(({ imports }) => imports).filter((name) => !own.has(name))).toEqual([]);
  expect(output.reduce((bytes, { code }) => bytes + gzipSync(code).length, 0)).toBeLessThan(150_000);
});
