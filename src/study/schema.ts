// The keys of a study. Methods and observables check their own tables.
import * as v from "valibot";
import { LIMITS } from "../limits.js";
import { statisticsSchema } from "./statistics.js";
import { modelSchema } from "./model-schema.js";
import {
  atLeast,
  choice,
  expected,
  flag,
  formula,
  hasKey,
  isList,
  isScalar,
  isString,
  isTable,
  list,
  named,
  object,
  oneOf,
  pair,
  text,
  validate,
  whole,
} from "./validate.js";

const anyTable = v.custom<Record<string, unknown>>(isTable, expected("a table"));
const column = v.custom<ArrayLike<unknown>>(isList, expected("a list of numbers"));
const count = whole(1, LIMITS.members);

const entry = oneOf(
  "a number, a formula, a list, { from, to, count }, { uniform } or { normal }",
  [isScalar, formula],
  [isList, column],
  [hasKey("uniform"), object({ uniform: pair(formula, "[low, high]") })],
  [hasKey("normal"), object({ normal: pair(formula, "[mean, standard deviation]") })],
  [
    isTable,
    object({
      from: formula,
      to: formula,
      count,
      scale: v.optional(choice(["linear", "log"])),
      // Listed so that a misspelling of either is matched to it.
      uniform: v.optional(v.never()),
      normal: v.optional(v.never()),
    }),
  ],
);

const tolerance = oneOf(
  "a number or { relative, absolute }",
  [isTable, object({ relative: v.optional(atLeast(0)), absolute: v.optional(atLeast(0)) })],
  [isScalar, atLeast(0)],
);

const save = v.pipe(
  object({ every: v.optional(formula), count: v.optional(count), at: v.optional(list(formula)) }),
  v.check(
    (given) => Object.values(given).filter((value) => value !== undefined).length === 1,
    "give exactly one of every, count and at.",
  ),
);

const event = object({
  when: formula,
  direction: v.optional(choice(["up", "down", "both"]), "both"),
  action: v.optional(choice(["record", "count", "stop"]), "record"),
  set: v.optional(named(formula), {}),
  after: v.optional(formula),
});

export const studySchema = object({
  $schema: v.optional(text),
  time: pair(formula, "[start, end]"),
  model: modelSchema,
  ensemble: v.optional(named(entry, text), {}),
  method: v.optional(oneOf("a method's name or a table", [isString, text], [isTable, anyTable]), "auto"),
  step: v.optional(formula),
  tolerance: v.optional(tolerance),
  maxSteps: v.optional(whole(1, LIMITS.steps), 1e7),
  save: v.optional(save),
  statistics: v.optional(statisticsSchema),
  observe: v.optional(named(anyTable, text), {}),
  events: v.optional(named(event, text), {}),
  maxEvents: v.optional(whole(1, LIMITS.savedValues)),
  samples: v.optional(count, 1),
  seed: v.optional(whole(0, Number.MAX_SAFE_INTEGER), 0),
  table: v.optional(oneOf("a CSV file or a table of columns", [isString, text], [isTable, named(column, text)])),
  backend: v.optional(choice(["auto", "gpu", "cpu"]), "auto"),
  precision: v.optional(choice(["auto", "f32", "df64", "f64"]), "auto"),
  kernel: v.optional(choice(["auto", "member", "workgroup", "tiled"]), "auto"),
  stages: v.optional(choice(["auto", "concurrent", "serial"]), "auto"),
  compensated: v.optional(flag),
  threads: v.optional(whole(1, LIMITS.threads)),
  verify: v.optional(
    oneOf(
      "true, false or { members }",
      [(value) => typeof value === "boolean", flag],
      [isTable, object({ members: v.optional(whole(1, 65_536)) })],
    ),
    true,
  ),
});

export type CheckedStudy = v.InferOutput<typeof studySchema>;
export type CheckedEntry = v.InferOutput<typeof entry>;

export function checkStudy(study: unknown): CheckedStudy {
  return validate(v.pipe(anyTable, studySchema), study);
}
