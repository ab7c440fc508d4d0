import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "vite";
import { expect, test } from "vitest";
import { ROOT } from "./support/studies.js";

test('all of "liouville", with its dependencies and lazy parts, is under 150 kB gzipped for a browser', async () => {
  const input = join(ROOT, "dist/index.js");
  const { output } = await build({
    configFile: false,
    logLevel: "error",
    root: ROOT,
    build: {
      write: false,
      rolldownOptions: { input, preserveEntrySignatures: "strict", output: { codeSplitting: false } },
    },
  });
  expect(output).toMatchObject([{ exports: expect.arrayContaining(["solve", "compile"]), imports: [] }]);
  expect(gzipSync(output[0].code).length).toBeLessThan(150_000);
});
