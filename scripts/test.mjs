// `npm test`: installs what the tests need, then runs them. Arguments go to Vitest.
import { spawnSync } from "node:child_process";
import "./install.mjs";
import { provideWebGpu } from "./system.mjs";

await provideWebGpu();
const { status } = spawnSync(process.execPath, ["node_modules/vitest/vitest.mjs", "run", ...process.argv.slice(2)], {
  stdio: "inherit",
});
process.exitCode = status ?? 1;
