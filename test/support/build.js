import { execFileSync } from "node:child_process";

/** Tests of the command and of the browser run the built package. */
export default function build() {
  execFileSync(process.execPath, ["scripts/build.mjs", "--if-stale"], { stdio: "inherit" });
}
