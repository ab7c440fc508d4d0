// Large ensembles through the command: its memory must not grow with them, and its time only in proportion.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { figure, heading, timed } from "../harness.mjs";
import { lorenzScan } from "../studies.mjs";

const COMMAND = join(import.meta.dirname, "../../dist/cli.js");
/** Workers are threads, so the process's own peak includes theirs. On Linux, `maxRSS` would include the parent's too. */
const PEAK =
  process.platform === "linux"
    ? 'parseInt(readFileSync("/proc/self/status", "utf8").split("VmHWM:")[1])'
    : "process.resourceUsage().maxRSS";
const PRINT_PEAK = `data:text/javascript,import { readFileSync } from "node:fs"; process.on("exit", () => console.log(${PEAK}))`;

const OUTPUTS = {
  CSV: ["--out", "members.csv"],
  JSON: ["--out", "members.json"],
  ".npz": ["--out", "members.npz"],
  Arrow: ["--out", "members.arrow"],
  "Arrow, with a checkpoint": ["--out", "members.arrow", "--checkpoint", "work"],
};

async function run(members, flags) {
  const cwd = mkdtempSync(join(tmpdir(), "liouville-"));
  try {
    const study = lorenzScan(members, { backend: "cpu", method: "rk4", time: [0, 1], step: 0.01 });
    writeFileSync(join(cwd, "study.json"), JSON.stringify(study));
    const args = ["--import", PRINT_PEAK, COMMAND, "run", "study.json", "--report", "report.json", ...flags];
    const { seconds, answer } = await timed(() => execFileSync(process.execPath, args, { cwd, encoding: "utf8" }));
    const { statuses } = JSON.parse(readFileSync(join(cwd, "report.json"), "utf8")).run;
    if (statuses.ok !== members) throw new Error(`only ${statuses.ok} of ${members} members were run`);
    return { seconds, megabytes: (1024 * Number(answer)) / 1e6 };
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

export default async function commandMemory() {
  heading("The command: Lorenz, RK4, 100 steps, ten million members against one million");
  for (const [name, flags] of Object.entries(OUTPUTS)) {
    const [small, large] = [await run(1e6, flags), await run(1e7, flags)];
    figure(`${name}: peak memory`, large.megabytes, " MB", { atMost: 500 });
    figure(`${name}: time for ten times the members`, large.seconds / small.seconds, "×", { atMost: 11 });
    figure(`${name}: time for each member`, large.seconds / 10, " µs");
  }
}
