import { Option, type Command } from "commander";
import { formatCount, quote, RunError, StudyError } from "../errors.js";
import { benchmark, type BenchmarkReport, type BenchmarkRun } from "../run/benchmark.js";
import { interruptSignal } from "./interrupt.js";
import { formatNumber, formatTable } from "./summary.js";

interface BenchFlags {
  readonly json?: boolean;
  readonly full?: boolean;
  readonly seconds?: string;
  readonly backend?: "gpu" | "cpu";
}

export function addBench(program: Command): void {
  program
    .command("bench")
    .description("time a fixed suite on this machine's GPU and CPU")
    .option("--json", "as JSON")
    .option("--seconds <s>", "the time that each run may grow to (default: 1)")
    .addOption(new Option("--full", "run all members, however long that takes").conflicts("seconds"))
    .addOption(new Option("--backend <name>", "only this one").choices(["gpu", "cpu"]))
    .action(async ({ json, full, seconds = "1", backend }: BenchFlags) => {
      if (!(Number(seconds) > 0))
        throw new StudyError(`expected a number above 0, but found ${quote(seconds)}.`, { path: "--seconds" });
      const report = await benchmark({
        seconds: full ? Infinity : Number(seconds),
        backends: backend && [backend],
        signal: interruptSignal(),
        onRun: (run) => process.stderr.isTTY && console.error(`timed ${run.name} on the ${run.backend}`),
      });
      if (report.runs.length === 0) throw new RunError(report.skipped[0].reason);
      console.log(json ? JSON.stringify(report, null, 2) : formatReport(report));
    });
}

function rowOf(run: BenchmarkRun): string[] {
  const part = run.members < run.fullMembers ? ` of ${formatCount(run.fullMembers)}` : "";
  const figures = [run.kernelMs, run.totalMs, run.stepsPerSecond / 1e6].map((figure) => formatNumber(figure, 3));
  return [run.name, `${run.backend} ${run.precision}`, formatCount(run.members) + part, ...figures, run.verdict];
}

function formatReport({ runs, skipped }: BenchmarkReport): string {
  const header = ["study", "backend", "members", "kernel ms", "total ms", "million steps/s", "CPU check"];
  const notes = [
    ...runs.map(({ backend, adapter, threads }) => `${backend}: ${adapter}${threads ? ` on ${threads} threads` : ""}`),
    ...skipped.map(({ backend, reason }) => `${backend} left out: ${reason}`),
    ...runs.flatMap(({ name, published, fullMembers }) =>
      published
        ? `${name}: the authors of ${published.by} report ${published.kernelMs} ms, kernel only, for ${formatCount(fullMembers)} members on an ${published.on}`
        : [],
    ),
  ];
  return `${formatTable([header, ...runs.map(rowOf)])}\n\n${[...new Set(notes)].join("\n")}`;
}
