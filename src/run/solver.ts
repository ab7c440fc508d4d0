// A compiled study, for running many ensembles of one model or for stepping a live one.
import { RunError } from "../errors.js";
import type { Study } from "../study/types.js";
import { LiveEnsemble } from "./live.js";
import { compileProblem, planOf, type Plan } from "./plan.js";
import type { ObservedOf, Result, SolveOptions, StateOf } from "./result.js";
import { prepare, solve } from "./solve.js";
import type { Target } from "./target.js";

/** Keys of the study to replace. Entries of `ensemble` replace those of the same name, and leave the others. */
export type StudyChanges = Partial<Omit<Study, "model" | "observe" | "events">>;

export type CompileOptions = Pick<SolveOptions, "device" | "directory">;

export class Solver<State extends string = string, Observed extends string = string> {
  private readonly disposal = new AbortController();
  private readonly live = new Set<{ dispose(): void }>();

  /** @internal */
  constructor(
    private readonly study: Study,
    private readonly options: CompileOptions,
    private readonly target: Target,
    /** How the study runs when nothing is changed. */
    readonly plan: Plan<State, Observed>,
  ) {}

  /** Parameters, initial values, times and steps are data: changing them compiles nothing. */
  async solve(
    changes: StudyChanges = {},
    options: Pick<SolveOptions, "signal" | "onProgress"> = {},
  ): Promise<Result<State, Observed>> {
    const signal = AbortSignal.any([this.disposal.signal, ...(options.signal ? [options.signal] : [])]);
    return solve(this.changed(changes), { ...this.options, ...options, signal });
  }

  /** Puts the members at their start, to be advanced a little at a time. */
  async start(changes: StudyChanges = {}): Promise<LiveEnsemble<State, Observed>> {
    const ensemble = await LiveEnsemble.start<State, Observed>(this.changed(changes), this.options, (disposed) =>
      this.live.delete(disposed),
    );
    this.live.add(ensemble);
    if (this.disposal.signal.aborted) ensemble.dispose();
    this.disposal.signal.throwIfAborted();
    return ensemble;
  }

  /** Stops its runs and frees its memory. A device of the caller's stays open. */
  dispose(): void {
    if (this.disposal.signal.aborted) return;
    this.disposal.abort(new RunError("the solver has been disposed"));
    for (const ensemble of this.live) ensemble.dispose();
    this.target.lease?.release();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  private changed(changes: StudyChanges): Study {
    this.disposal.signal.throwIfAborted();
    return { ...this.study, ...changes, ensemble: { ...this.study.ensemble, ...changes.ensemble } };
  }
}

/** Checks and compiles a study, and holds its device until the solver is disposed. */
export async function compile<const S extends Study>(
  study: S,
  options: CompileOptions = {},
): Promise<Solver<StateOf<S>, ObservedOf<S>>> {
  // The backends keep compiled code, so later runs find this.
  const compiled = await compileProblem(await prepare(study, options), options.device);
  return new Solver(study, options, compiled.target, planOf(compiled));
}
