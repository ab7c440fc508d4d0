// Times a fixed suite on this machine's GPU and CPU. docs/demo.md describes the report.
import { DeviceError, StudyError } from "../errors.js";
import type { Precision } from "../kernel/precision.js";
import { BENCHMARK_SUITE, type BenchmarkCase } from "./benchmark-suite.js";
import type { SolveOptions, Verdict } from "./result.js";
import { compile, type Solver } from "./solver.js";

/** Members that are on the backend at once. So many fit the buffers that WebGPU promises. */
const SLICE = 2 ** 19;
const FEWEST_MEMBERS = 64;

type Backend = "gpu" | "cpu";

export interface BenchmarkRun {
  readonly name: string;
  readonly backend: Backend;
  readonly adapter: string;
  readonly threads?: number;
  readonly method: string;
  readonly precision: Precision;
  /** The members that were run, spread over the whole scan. Fewer than `fullMembers` if the time did not allow all. */
  readonly members: number;
  readonly fullMembers: number;
  readonly steps: number;
  readonly failedMembers: number;
  /** Integration alone, with the members already on the backend. */
  readonly kernelMs: number;
  /** With making the members and copying their end states back. */
  readonly totalMs: number;
  readonly stepsPerSecond: number;
  /** The mean end value of the first state, which shows what was computed. */
  readonly mean: number;
  /** The CPU's check of a sample. */
  readonly verdict: Verdict;
  readonly published?: BenchmarkCase["published"];
}

export interface BenchmarkReport {
  /** The version of this format. */
  readonly format: 1;
  readonly version: string;
  readonly runs: readonly BenchmarkRun[];
  readonly skipped: readonly { readonly name: string; readonly backend: Backend; readonly reason: string }[];
}

export interface BenchmarkOptions extends Pick<SolveOptions, "signal" | "device"> {
  /** A run's members are multiplied until it takes about this long, or has them all. 1 by default. */
  readonly seconds?: number;
  /** Both by default. */
  readonly backends?: readonly Backend[];
  readonly onRun?: (run: BenchmarkRun) => void;
}

type Measurement = Pick<BenchmarkRun, "members" | "steps" | "failedMembers" | "kernelMs" | "totalMs" | "mean">;

export async function benchmark(options: BenchmarkOptions = {}): Promise<BenchmarkReport> {
  const { seconds = 1, backends = ["gpu", "cpu"] } = options;
  if (!(seconds > 0)) throw new StudyError(`expected a time above 0, but found ${seconds}.`, { path: "seconds" });
  const runs: BenchmarkRun[] = [];
  const skipped: BenchmarkReport["skipped"][number][] = [];
  for (const entry of BENCHMARK_SUITE) {
    for (const backend of backends) {
      try {
        runs.push(await runCase(entry, backend, 1000 * seconds, options));
        options.onRun?.(runs[runs.length - 1]);
      } catch (error) {
        if (!(error instanceof DeviceError)) throw error;
        skipped.push({ name: entry.name, backend, reason: error.message.replace(/\. Use backend .*/, "") });
      }
    }
  }
  return { format: 1, version: LIOUVILLE_VERSION, runs, skipped };
}

async function runCase(
  { name, study, scan, precisions, published }: BenchmarkCase,
  backend: Backend,
  milliseconds: number,
  { device, signal }: BenchmarkOptions,
): Promise<BenchmarkRun> {
  const ensemble = { ...study.ensemble, [scan.name]: { from: scan.from, to: scan.to, count: FEWEST_MEMBERS } };
  const solver = await compile({ ...study, ensemble, backend, precision: precisions[backend] }, { device });
  try {
    const { verification } = await solver.solve({}, { signal });
    let measured = await measure(solver, scan, FEWEST_MEMBERS, signal);
    while (measured.members < scan.count && 2 * measured.totalMs < milliseconds) {
      const factor = 2 ** Math.min(4, Math.floor(Math.log2(milliseconds / measured.totalMs)));
      measured = await measure(solver, scan, Math.min(scan.count, factor * measured.members), signal);
    }
    const { adapter, threads, method, precision } = solver.plan;
    return {
      name,
      backend,
      adapter,
      threads,
      method,
      precision,
      fullMembers: scan.count,
      ...measured,
      stepsPerSecond: (1000 * measured.steps) / measured.kernelMs,
      verdict: verification.verdict,
      published,
    };
  } finally {
    solver.dispose();
  }
}

async function measure(
  solver: Solver,
  { name, from, to }: BenchmarkCase["scan"],
  members: number,
  signal?: AbortSignal,
): Promise<Measurement> {
  const at = (member: number): number => from + ((to - from) * member) / (members - 1);
  const count = Math.min(members, SLICE);
  const sums = { members, steps: 0, failedMembers: 0, kernelMs: 0, totalMs: 0, mean: 0 };
  for (let first = 0; first < members; first += count) {
    const started = performance.now();
    const live = await solver.start({ ensemble: { [name]: { from: at(first), to: at(first + count - 1), count } } });
    try {
      await live.advance(0, { signal });
      const loaded = performance.now();
      await live.advance(Infinity, { signal });
      sums.kernelMs += performance.now() - loaded;
      const [ends] = Object.values(await live.readStates(live.plan.states));
      sums.totalMs += performance.now() - started;
      const { steps, statuses } = await live.tally();
      sums.steps += steps;
      sums.failedMembers += count - (statuses.ok ?? 0);
      sums.mean += ends.reduce((total, value) => total + value, 0) / members;
    } finally {
      live.dispose();
    }
  }
  return sums;
}
