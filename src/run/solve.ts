import { prepareProblem, type Problem } from "../driver/problem.js";
import { platform } from "../platform.js";
import type { Study } from "../study/types.js";
import { Gatherer } from "./gather.js";
import type { ObservedOf, Result, SolveOptions, StateOf } from "./result.js";
import { runProblem } from "./run.js";

export function prepare(study: Study, { directory }: Pick<SolveOptions, "directory"> = {}): Promise<Problem> {
  return prepareProblem(study, platform.sheetReader(directory));
}

/** Runs every member of a study. Rejects with a StudyError if the study is wrong, and a RunError if the run fails. */
export async function solve<const S extends Study>(
  study: S,
  options: SolveOptions = {},
): Promise<Result<StateOf<S>, ObservedOf<S>>> {
  const started = performance.now();
  const problem = await prepare(study, options);
  const gatherer = new Gatherer(problem);
  const summary = await runProblem(problem, gatherer, { ...options, started });
  return { ...gatherer.outcome, ...summary };
}
