// The studies that `benchmark` times. Results are compared across machines and releases, so a change needs a new name.
import type { Precision } from "../kernel/precision.js";
import type { Study } from "../study/types.js";

export interface BenchmarkCase {
  readonly name: string;
  readonly study: Study;
  /** The members are a grid along this entry. */
  readonly scan: { readonly name: string; readonly from: number; readonly to: number; readonly count: number };
  readonly precisions: { readonly gpu: Precision; readonly cpu: Precision };
  /** A time that others have published for the whole scan. */
  readonly published?: { readonly by: string; readonly on: string; readonly kernelMs: number };
}

const lorenz = {
  time: [0, 1],
  method: "tsit5",
  model: {
    equations: { x: "sigma*(y - x)", y: "x*(rho - z) - y", z: "x*y - beta*z" },
    parameters: { sigma: 10, rho: 21, beta: 2.666 },
  },
  ensemble: { x: 1, y: 0, z: 0 },
} satisfies Study;

export const BENCHMARK_SUITE: readonly BenchmarkCase[] = [
  {
    name: "lorenz-fixed",
    // Plain sums, as in the published run.
    study: { ...lorenz, step: 0.001, compensated: false },
    scan: { name: "rho", from: 0, to: 21, count: 2 ** 23 },
    precisions: { gpu: "f32", cpu: "f32" },
    published: { by: "DiffEqGPU.jl", on: "NVIDIA V100", kernelMs: 145 },
  },
  {
    name: "lorenz-adaptive",
    study: { ...lorenz, tolerance: 1e-8 },
    scan: { name: "rho", from: 0, to: 21, count: 2 ** 20 },
    precisions: { gpu: "df64", cpu: "f64" },
  },
  {
    name: "henon-heiles",
    study: {
      time: [0, 1000],
      method: "blanes-moan-rkn-4",
      step: 0.1,
      model: { coordinates: { x: "px", y: "py" }, hamiltonian: "(px^2 + py^2)/2 + (x^2 + y^2)/2 + x^2*y - y^3/3" },
      ensemble: { x: 0, py: 0, px: "sqrt(1/6 - y^2 + 2*y^3/3)" },
    },
    scan: { name: "y", from: -0.3, to: 0.45, count: 2 ** 20 },
    precisions: { gpu: "f32", cpu: "f64" },
  },
];
