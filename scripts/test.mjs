// `npm test`: installs what the tests need, then runs them. Arguments go to Vitest.
import { spawnSync } from "node:child_process";
import "./install.mjs";
import { installDebian, provideWebGpu } from "./system.mjs";

await provideWebGpu();
// Here and not in the tests that use them, which run side by side and would fight over the lock of apt.
installDebian(["git", "python3-numpy", "bsdutils"]);
const { status } = spawnSync(process.execPath, ["node_modules/vitest/vitest.mjs", "run", ...process.argv.slice(2)], {
  stdio: "inherit",
});
process.exitCode = status ?? 1;
