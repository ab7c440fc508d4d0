import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  define: { LIOUVILLE_VERSION: JSON.stringify(JSON.parse(readFileSync("package.json", "utf8")).version) },
  test: {
    include: ["test/**/*.test.js"],
    globalSetup: "test/support/build.js",
    // Dawn reads the process's environment, which a thread cannot change.
    pool: "forks",
    isolate: false,
    maxWorkers: Math.min(8, availableParallelism()),
    // Only to end a hang: no test is about time.
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
