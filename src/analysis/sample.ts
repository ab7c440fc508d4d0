// A few members that stand for a whole ensemble, and runs of those alone.
import { prepareProblem, type Problem } from "../driver/problem.js";
import { StudyError } from "../errors.js";
import { valueAt } from "../kernel/block.js";
import { LIMITS } from "../limits.js";
import type { Model } from "../model/model.js";
import { platform } from "../platform.js";
import { Gatherer } from "../run/gather.js";
import type { Result, SolveOptions } from "../run/result.js";
import { runProblem } from "../run/run.js";
import { prepare } from "../run/solve.js";
import type { Ensemble } from "../study/ensemble.js";
import { Members } from "../study/members.js";
import { chooseSample } from "../study/sample.js";
import type { Sheet, SheetReader } from "../study/table.js";
import type { Study } from "../study/types.js";
import { isTable } from "../study/validate.js";

/** Members drawn for each one wanted, since a grid may lie mostly outside the region where its formulas hold. */
const SURPLUS = 16;
/** What a study says of its method and its outputs, which each run of a sample decides anew. */
const OWN_KEYS = new Set(["method", "step", "tolerance", "save", "statistics", "observe"]);

export const IN_F64 = { backend: "cpu", precision: "f64", compensated: false, stages: "auto" } as const;

/** With those of the bodies that have no names in the model. */
export function stateCount({ bodies, states }: Model): number {
  return bodies ? 6 * bodies.names.length : states.length;
}

/** So many bodies have no formulas, and only explicit symplectic methods run them. */
export function hasManyBodies({ bodies }: Model): boolean {
  return (bodies?.names.length ?? 0) > LIMITS.namedBodies;
}

/** The study made ready, whether or not its own method fits it. */
export function prepareAnyMethod(study: Study, options: SolveOptions): Promise<Problem> {
  return prepare(isTable(study) ? { ...study, method: "auto" } : study, options);
}

/** The ensemble with only these members, numbered from 0. */
export function restricted(whole: Ensemble, indices: Float64Array): Ensemble {
  const own: Pick<Ensemble, "size" | "axes" | "values" | "sampleOf"> = {
    size: indices.length,
    axes: [{ kind: "table", name: "row", count: indices.length }],
    values: (members) => whole.values(members.map((member) => indices[member])),
    sampleOf: (member) => whole.sampleOf(indices[member]),
  };
  return Object.assign(Object.create(whole), own);
}

export class Sample {
  /** Their `indices` are places in the whole ensemble. */
  readonly members: Members;
  private readonly sheets = new Map<string, Promise<Sheet>>();

  /** Up to `wanted` members that can start, from the first to the last. */
  constructor(
    readonly whole: Problem,
    wanted: number,
    readonly options: SolveOptions,
  ) {
    const { ensemble, timing, model } = whole;
    const drawn = Members.of(ensemble, timing, chooseSample(ensemble.size, SURPLUS * wanted, 0));
    const inputs = [drawn.span, ...[...model.states, ...model.parameters].map((name) => drawn.value(name))];
    const usable = drawn.indices.filter((_, m) => inputs.every((column) => Number.isFinite(valueAt(column, m))));
    if (usable.length === 0)
      throw new StudyError("no member that was tried has a finite start and finite parameters.", { path: "ensemble" });
    const length = Math.min(wanted, usable.length);
    const stride = (usable.length - 1) / (length - 1 || 1);
    const indices = Array.from({ length }, (_, i) => usable[Math.round(i * stride)]);
    this.members = Members.of(ensemble, timing, indices);
  }

  async prepare(changes: Partial<Study>): Promise<Problem> {
    const { sheets, whole, options } = this;
    const kept = Object.fromEntries(Object.entries(whole.source).filter(([key]) => !OWN_KEYS.has(key))) as Study;
    const readOnce: SheetReader = (file, wanted) => {
      if (!sheets.has(file)) sheets.set(file, platform.sheetReader(options.directory)(file, wanted));
      return sheets.get(file) as Promise<Sheet>;
    };
    const problem = await prepareProblem({ ...kept, verify: false, ...changes }, readOnce);
    return { ...problem, ensemble: restricted(problem.ensemble, this.members.indices) };
  }

  async solve(changes: Partial<Study>): Promise<Result> {
    const problem = await this.prepare(changes);
    const gatherer = new Gatherer(problem);
    const summary = await runProblem(problem, gatherer, { ...this.options, started: performance.now() });
    return { ...gatherer.outcome, ...summary };
  }
}
