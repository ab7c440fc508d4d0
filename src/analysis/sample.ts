// A few members that stand for a whole ensemble.
import type { Problem } from "../driver/problem.js";
import { StudyError } from "../errors.js";
import { expand, valueAt } from "../kernel/block.js";
import type { SolveOptions } from "../run/result.js";
import { prepare } from "../run/solve.js";
import { Members } from "../study/members.js";
import { chooseSample } from "../study/sample.js";
import type { Study } from "../study/types.js";
import { isTable } from "../study/validate.js";

/** Members drawn for each one wanted, since a grid may lie mostly outside the region where its formulas hold. */
const SURPLUS = 16;

/** The study made ready, whether or not its own method fits it. */
export function prepareAnyMethod(study: Study, options: SolveOptions): Promise<Problem> {
  return prepare(isTable(study) ? { ...study, method: "auto" } : study, options);
}

/** Up to `wanted` members that can start, from the first to the last. */
export function startingMembers({ ensemble, timing, model }: Problem, wanted: number): Members {
  const drawn = Members.of(ensemble, timing, chooseSample(ensemble.size, SURPLUS * wanted, 0));
  const inputs = [drawn.span, ...[...model.states, ...model.parameters].map((name) => drawn.value(name))];
  const usable = drawn.indices.filter((_, m) => inputs.every((column) => Number.isFinite(valueAt(column, m))));
  if (usable.length === 0)
    throw new StudyError("no member that was tried has a finite start and finite parameters.", { path: "ensemble" });
  const count = Math.min(wanted, usable.length);
  const spread = Array.from(
    { length: count },
    (_, i) => usable[Math.round((i * (usable.length - 1)) / (count - 1 || 1))],
  );
  return Members.of(ensemble, timing, spread);
}

/** The study's model, time and these members alone. */
export function studyOf({ source, ensemble }: Problem, members: Members): Study {
  const varied = new Set(ensemble.varied);
  const columns = ensemble.varied.map((name) => [name, expand(members.value(name), members.count)]);
  return {
    time: source.time,
    model: source.model,
    ensemble: Object.fromEntries(Object.entries(source.ensemble ?? {}).filter(([name]) => !varied.has(name))),
    table: varied.size > 0 ? Object.fromEntries(columns) : undefined,
  };
}
