// Holds a run to what `auto` chose when its checkpoint began, whatever this machine or this release would choose.
import type { Problem } from "../driver/problem.js";
import { DeviceError, RunError } from "../errors.js";
import { leaseGpu } from "../gpu/device.js";
import { findMethod } from "../methods/registry.js";
import type { Choices, Journal } from "./journal.js";
import { cpuTarget, type Target } from "./target.js";

export function choicesOf(problem: Problem, { lease, precision, reasons }: Target): Choices {
  const backend = lease ? "gpu" : "cpu";
  return { method: problem.method.name, backend, precision, reasons: { method: problem.methodReason, ...reasons } };
}

/** The target's lease is the caller's to release, if it is not the one that came in. */
export async function settle(problem: Problem, target: Target, journal: Journal): Promise<[Problem, Target]> {
  const own = choicesOf(problem, target);
  const { method, backend, precision, reasons } = await journal.settle(own);
  const keepsMethod = method === own.method || problem.study.method !== "auto";
  const settled = keepsMethod ? problem : { ...problem, method: findMethod(method), methodReason: reasons.method };
  if (backend === "cpu") return [settled, { ...cpuTarget(settled, reasons.backend), precision, reasons }];
  try {
    const lease = target.lease ?? (await leaseGpu(undefined, false));
    return [settled, { lease, precision, reasons, warnings: target.lease ? target.warnings : [] }];
  } catch (error) {
    if (!(error instanceof DeviceError)) throw error;
    throw new RunError(
      `the checkpoint was begun on a GPU in ${precision}, but ${error.message}. ` +
        "Go on where there is a GPU, or start again in a new folder with --backend cpu.",
    );
  }
}
