// Chooses where a problem runs, and in which precision.
import type { Problem } from "../driver/problem.js";
import { DeviceError, StudyError } from "../errors.js";
import { costOf } from "../formula/emit.js";
import { leaseGpu, type GpuLease } from "../gpu/device.js";
import { expand, mapColumns } from "../kernel/block.js";
import type { Precision } from "../kernel/precision.js";
import { outOfSingleRange, spreadMembers, tightestTolerance, unresolvedTime } from "./range.js";

/** Below these a GPU is idle, or takes longer to start than the CPU takes to finish. Work is in additions. */
const [GPU_MEMBERS, GPU_WORK] = [1024, 2e9];
/** With a margin for the rounding of many steps. */
const F32_TOLERANCE = 1e-5;
const TYPICAL_ADAPTIVE_STEPS = 500;

export interface Target {
  readonly precision: Precision;
  /** Absent on the CPU. */
  readonly lease?: GpuLease;
  readonly reasons: { readonly backend?: string; readonly precision?: string };
  readonly warnings: readonly string[];
}

export async function chooseTarget(problem: Problem, device?: GPUDevice): Promise<Target> {
  const { backend, precision } = problem.study;
  checkPrecision(problem);
  if (backend === "cpu") return cpuTarget(problem);
  if (backend === "auto") {
    const objection = objectionToGpu(problem);
    if (objection) return cpuTarget(problem, objection);
  }
  const chosen = precision === "auto" ? gpuPrecision(problem) : { precision, reason: undefined };
  const reasons = {
    backend: backend === "auto" ? "there is a hardware GPU, and the job gains from it" : undefined,
    precision: chosen.reason,
  };
  const warnings = precisionWarnings(problem, chosen.precision);
  try {
    return { precision: chosen.precision, lease: await leaseGpu(device, backend === "gpu"), reasons, warnings };
  } catch (error) {
    if (!(error instanceof DeviceError)) throw error;
    if (backend === "auto") return cpuTarget(problem, error.message);
    throw new DeviceError(`no GPU: ${error.message}. Use backend "auto" or "cpu".`);
  }
}

/** `reason` says why `auto` took the CPU. */
export function cpuTarget(problem: Problem, reason?: string): Target {
  const asked = problem.study.precision;
  const precision = asked === "f32" ? "f32" : "f64";
  const warnings = precisionWarnings(problem, precision);
  if (asked === "df64") warnings.push(`df64 needs a GPU, so the CPU ran in f64, which is more precise: ${reason}.`);
  return {
    precision,
    reasons: { backend: reason, precision: asked === "auto" ? "the CPU has f64" : undefined },
    warnings,
  };
}

function wantedTolerance({ tolerance }: Problem): number {
  return tolerance ? tolerance.relative || tolerance.absolute : Infinity;
}

export function checkPrecision(problem: Problem): void {
  const { backend, precision } = problem.study;
  const path = "precision";
  if (backend === "gpu" && precision === "f64")
    throw new StudyError('WebGPU has no f64. Use "df64", or backend "cpu".', { path });
  if (backend === "cpu" && precision === "df64")
    throw new StudyError('df64 is for the GPU. On the CPU, use "f64".', { path });
  const best = precision !== "auto" ? precision : backend === "gpu" ? "df64" : "f64";
  const [wanted, tightest] = [wantedTolerance(problem), tightestTolerance(best)];
  if (wanted >= tightest) return;
  const other = {
    f32: ', or use precision "df64" or "f64"',
    df64: ', or use backend "cpu" with precision "f64"',
    f64: "",
  }[best];
  const reason = `${best} cannot meet a tolerance of ${wanted}. Raise it to at least ${tightest.toPrecision(1)}${other}.`;
  throw new StudyError(reason, { path: "tolerance" });
}

function objectionToGpu(problem: Problem): string | undefined {
  const { precision } = problem.study;
  if (precision === "f64") return "f64 was asked for, and WebGPU has none";
  if (precision === "df64") return undefined;
  const { bodies } = problem.model;
  const invocations = problem.ensemble.size * (bodies?.compact ? bodies.names.length : 1);
  if (invocations < GPU_MEMBERS || estimateWork(problem) < GPU_WORK) return "the job is too small to gain from a GPU";
  if (precision === "f32") return undefined;
  if (wantedTolerance(problem) < 10 * tightestTolerance("df64")) return "the tolerance needs f64";
  const best = gpuPrecision(problem).precision;
  return outOfSingleRange(problem, best) ?? unresolvedTime(problem, best);
}

function estimateWork(problem: Problem): number {
  const { model, method, ensemble, tolerance } = problem;
  const members = spreadMembers(problem);
  const counts = expand(
    mapColumns([members.span, members.step], (span, step) => span / step),
    1,
  ).filter(Number.isFinite);
  const steps = tolerance ? TYPICAL_ADAPTIVE_STEPS : Math.max(0, ...counts);
  const { compact, massless, law } = model.bodies ?? {};
  const pairs = compact && massless ? massless.length * massless.filter((flag) => !flag).length : 0;
  const cost = costOf(model.rates) + 2 * model.states.length + (law ? pairs * (14 + costOf([law.pull])) : 0);
  return ensemble.size * steps * method.evaluations * cost;
}

function gpuPrecision(problem: Problem): { precision: Precision; reason: string } {
  if (problem.method.stiff) return { precision: "df64", reason: "a stiff method needs more digits than f32 has" };
  if (wantedTolerance(problem) < F32_TOLERANCE)
    return { precision: "df64", reason: "f32 cannot be relied on to meet the tolerance" };
  const coarse = unresolvedTime(problem, "f32");
  if (coarse) return { precision: "df64", reason: coarse };
  return {
    precision: "f32",
    reason: problem.tolerance ? "f32 can meet the tolerance" : "the step is fixed, and f32 is the fastest",
  };
}

function precisionWarnings(problem: Problem, precision: Precision): string[] {
  const range = precision === "f64" ? undefined : outOfSingleRange(problem, precision);
  const time = unresolvedTime(problem, precision);
  return [
    range && `${range}, so results may be wrong. Choose units that keep numbers near 1, or use precision "f64".`,
    time && `${time}. Start the time nearer to 0${precision === "f64" ? "" : ", or use a higher precision"}.`,
  ].filter((warning) => warning !== undefined);
}
