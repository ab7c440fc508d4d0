// The public API. What is exported here keeps working in every later release.
/// <reference lib="esnext.disposable" preserve="true" />
export {
  adjoint,
  checkNystrom,
  checkPartitioned,
  compose,
  nystromTableau,
  partitionedTableaus,
} from "./analysis/symplectic.js";
export type { ButcherTableau, NystromTableau, PartitionedCheck, SymplecticCheck } from "./analysis/symplectic.js";
export type { Bodies, BodyComponent, Columns, Events, Outcome, Saved } from "./driver/outcome.js";
export { STATUSES, type Status } from "./driver/status.js";
export { DeviceError, RunError, StudyError, type Place } from "./errors.js";
export type { Precision } from "./kernel/precision.js";
export type { CollocationTableau } from "./methods/collocation/generate.js";
export { collocationTableau, type CollocationCoefficients } from "./methods/collocation/tableau.js";
export { listMethods, type MethodInfo } from "./methods/registry.js";
export type { AdvanceOptions, LiveEnsemble, StateBuffer, Tally } from "./run/live.js";
export type { Plan } from "./run/plan.js";
export type { Progress, Result, RunReport, SolveOptions, Verdict, Verification } from "./run/result.js";
export { solve } from "./run/solve.js";
export { compile, type CompileOptions, type Solver, type StudyChanges } from "./run/solver.js";
export { VerificationError } from "./run/verify/error.js";
export type { StatisticsSpec } from "./study/statistics-types.js";
export type { Histograms, StateStatistics, Statistics } from "./statistics/statistics.js";
export type { Axis } from "./study/ensemble.js";
export { parseStudy } from "./study/text.js";
export type * from "./study/method-types.js";
export type * from "./study/model-types.js";
export type * from "./study/types.js";

// TypeScript has WebGPU's types from version 6 on, and older versions get them from @webgpu/types, which clashes with
// the newer ones. These merge with either, and stand in where a project has neither.
declare global {
  interface GPUDevice {}
  interface GPUBuffer {}
}
