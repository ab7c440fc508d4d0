// Which runs a comparison makes.
import * as v from "valibot";
import type { Problem } from "../../driver/problem.js";
import { StudyError } from "../../errors.js";
import { LIMITS } from "../../limits.js";
import { findMethod } from "../../methods/registry.js";
import { tightestTolerance } from "../../run/range.js";
import type { MethodSpec } from "../../study/method-types.js";
import type { Formula, Named, Study } from "../../study/types.js";
import { constantOf, formula, list, named, object, text, validate, whole } from "../../study/validate.js";

export interface ComparisonSettings {
  readonly methods: readonly MethodSpec[];
  /** Fixed steps, for every method. */
  readonly steps?: readonly Formula[];
  /** Tolerances, for the methods that adapt their step. */
  readonly tolerances?: readonly Formula[];
  /** The solution for some or all states, in `t`, parameters, definitions and initial values such as `x_0`. */
  readonly exact?: Named<Formula>;
  /** The method of the reference run. */
  readonly reference?: MethodSpec;
  /** How many evenly spaced times to compare at, in place of the study's save times. */
  readonly points?: number;
  /** How many members of the ensemble to run. */
  readonly members?: number;
}

/** A method with a step or a tolerance. */
export interface Setting {
  readonly method: MethodSpec;
  /** The method's name, numbered if several have it. */
  readonly label: string;
  readonly step?: number;
  readonly tolerance?: number;
}

const STEP_FACTORS = [4, 2, 1, 1 / 2, 1 / 4];
const TOLERANCES = [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10];

const anyMethod = v.custom<MethodSpec>(() => true);
const schema = object({
  methods: list(anyMethod),
  steps: v.optional(list(formula)),
  tolerances: v.optional(list(formula)),
  exact: v.optional(named(formula, text), {}),
  reference: v.optional(anyMethod),
  points: v.optional(whole(2, LIMITS.savedValues)),
  members: v.optional(whole(1, 65_536)),
});

export type CheckedSettings = Omit<v.InferOutput<typeof schema>, "steps" | "tolerances"> &
  Partial<Record<"steps" | "tolerances", number[]>>;

export function checkSettings(settings: ComparisonSettings): CheckedSettings {
  const given = validate(schema, settings);
  const [steps, tolerances] = (["steps", "tolerances"] as const).map((key) =>
    given[key]?.map((source, i) => {
      const value = constantOf(source, `${key}[${i}]`);
      if (value > 0 && (key === "steps" || value < 1)) return value;
      const range = key === "steps" ? "positive" : "between 0 and 1";
      throw new StudyError(`it must be ${range}, but it is ${value}.`, { path: `${key}[${i}]` });
    }),
  );
  given.methods.forEach((method, i) => method === "auto" || findMethod(method, `methods[${i}]`));
  if (given.reference !== undefined && given.exact.size > 0)
    throw new StudyError("give exact formulas or a method for the reference, not both.", { path: "reference" });
  if (given.reference !== undefined) adapts(given.reference, "reference");
  return { ...given, steps, tolerances };
}

export function adapts(method: MethodSpec, path?: string): boolean {
  return method === "auto" || findMethod(method, path).errorOrder !== undefined;
}

/** `typicalStep` is asked for only if some method needs steps and none were given. */
export async function planRuns(
  { methods, steps, tolerances }: CheckedSettings,
  { study }: Problem,
  typicalStep: () => Promise<number>,
): Promise<Setting[]> {
  const isFixed = study.step !== undefined && study.tolerance === undefined;
  const precision = study.precision !== "auto" ? study.precision : study.backend === "gpu" ? "df64" : "f64";
  const usual = TOLERANCES.filter((tolerance) => tolerance >= tightestTolerance(precision));
  const adaptive = tolerances ?? (steps || isFixed ? [] : usual);
  const names = methods.map((method) => (typeof method === "string" ? method : findMethod(method).name));
  const settings: Setting[] = [];
  for (const [i, method] of methods.entries()) {
    const namesakes = (end?: number): number => names.slice(0, end).filter((name) => name === names[i]).length;
    const label = namesakes() > 1 ? `${names[i]} (${namesakes(i + 1)})` : names[i];
    const own = adapts(method) ? adaptive : [];
    const middle = steps || own.length > 0 ? undefined : await typicalStep();
    const fixed = steps ?? (middle ? STEP_FACTORS.map((factor) => factor * middle) : []);
    settings.push(
      ...fixed.map((step) => ({ method, label, step })),
      ...own.map((tolerance) => ({ method, label, tolerance })),
    );
  }
  return settings;
}

/** The keys of a study that a setting decides. A study's own ratio of absolute to relative tolerance is kept. */
export function keysOf({ method, step, tolerance }: Setting, { study, tolerance: own }: Problem): Partial<Study> {
  if (tolerance === undefined) return { method, step };
  if (!own || typeof study.tolerance !== "object") return { method, tolerance };
  if (own.relative === 0) return { method, tolerance: { relative: 0, absolute: tolerance } };
  return { method, tolerance: { relative: tolerance, absolute: (tolerance * own.absolute) / own.relative } };
}
