// Installs the locked packages, unless they are there already.
import { execSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";

process.chdir(join(import.meta.dirname, ".."));
const RECEIPT = "node_modules/.package-lock.json";
if (!existsSync(RECEIPT) || statSync(RECEIPT).mtimeMs < statSync("package-lock.json").mtimeMs) {
  execSync("npm ci --include=dev --ignore-scripts", { stdio: ["ignore", 2, 2] });
}
