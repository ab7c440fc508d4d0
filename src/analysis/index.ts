// The public part of this folder that describes and compares methods and models.
export { benchmark, type BenchmarkOptions, type BenchmarkReport, type BenchmarkRun } from "../run/benchmark.js";
export { checkVariational, type VariationalCheck, type VariationalOptions } from "./check/equations.js";
export { checkModel, type MethodGroup, type ModelCheck } from "./check/index.js";
export type { Stiffness } from "./check/stiffness.js";
export { compareMethods, type ComparedRun, type CompareOptions, type Comparison } from "./compare/index.js";
export { stabilityGrid, type GridOptions, type StabilityGrid } from "./stability/grid.js";
export { stabilityOf, type Stability } from "./stability/index.js";
export type { OscillatorStability } from "./stability/oscillator.js";
export type { StabilityFunction, TestEquationStability } from "./stability/test-equation.js";
