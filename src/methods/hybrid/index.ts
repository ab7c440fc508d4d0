// Chadov's hybrid: a member takes a fast method while its state moves little, and a stable one while it moves much.
import * as v from "valibot";
import { quote, StudyError } from "../../errors.js";
import type { Expr } from "../../formula/graph.js";
import { parseFormula } from "../../formula/parse.js";
import type { Model } from "../../model/model.js";
import { formula, isString, isTable, object, oneOf, text, validate, whole } from "../../study/validate.js";
import type { Family, Method } from "../method.js";
import { hybridStepper } from "./step.js";

const DEFAULTS = { window: 4, threshold: 1e-3 };
const LONGEST_WINDOW = 1000;

const part = oneOf("a method's name or a table", [isString, text], [isTable, v.looseObject({})]);
const schema = object({
  fast: part,
  stable: part,
  window: v.optional(whole(1, LONGEST_WINDOW), DEFAULTS.window),
  threshold: v.optional(formula, DEFAULTS.threshold),
});

function hybridOf(
  name: string,
  fast: Method,
  stable: Method,
  path: string,
  rule: v.InferOutput<typeof schema>,
): Method {
  const thresholdIn = (model: Model): Expr => {
    const threshold = parseFormula(rule.threshold, `${path}.threshold`, model);
    if (threshold.value === undefined || threshold.value >= 0) return threshold;
    throw new StudyError(`the threshold is a distance, so it cannot be ${threshold.value}.`, {
      path: `${path}.threshold`,
    });
  };
  return {
    name,
    family: "hybrid",
    credit: "Chadov",
    order: fast.order && stable.order && Math.min(fast.order, stable.order),
    evaluations: fast.evaluations,
    stiff: stable.stiff,
    multistep: true,
    fits: fast.fits === "any" ? stable.fits : fast.fits,
    parts: { fast, stable },
    stabilityNote: "On a stiff problem the fast method's error grows until the steps' mean size passes the threshold.",
    misfit(model) {
      thresholdIn(model);
      return fast.misfit?.(model) ?? stable.misfit?.(model);
    },
    warning: (...given) => fast.warning?.(...given) ?? stable.warning?.(...given),
    stepper: (system) =>
      hybridStepper(system, { fast, stable, window: rule.window, threshold: thresholdIn(system.model) }),
  };
}

function build(spec: unknown, path: string, find: (spec: unknown, path: string) => Method, name = "hybrid"): Method {
  const rule = validate(schema, spec, path);
  const [fast, stable] = (["fast", "stable"] as const).map((role) => {
    const place = { path: `${path}.${role}` };
    if (rule[role] === "auto") throw new StudyError('name a method here, such as "rk4" or "trapezoid".', place);
    const method = find(rule[role], place.path);
    if (!method.multistep) return method;
    throw new StudyError(`a hybrid is made of one-step methods, and ${quote(method.name)} uses earlier steps.`, place);
  });
  return hybridOf(name, fast, stable, path, rule);
}

/** `find` looks up the methods that the listed hybrids are made of. */
export function hybrids(find: (spec: unknown) => Method): Family {
  return {
    methods: ["euler", "rk4"].map((fast) => build({ fast, stable: "trapezoid" }, "method", find, `hybrid-${fast}`)),
    custom: { hybrid: { schema, build } },
  };
}
