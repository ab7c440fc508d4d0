// Pelekh's explicit rational methods: Padé approximants of a Runge-Kutta step, taken state by state.
import * as v from "valibot";
import { StudyError } from "../../errors.js";
import { constantOf, flag, formula, object, validate, whole } from "../../study/validate.js";
import type { Family, Method } from "../method.js";
import { monotone, PADE } from "./approximants.js";
import type { Nodes } from "./series.js";
import { fixedOrderStepper, variableOrderStepper } from "./step.js";
import { rationalWarning } from "./warning.js";

const DEFAULT_NODES: Nodes = { alpha2: 1 / 2, alpha3: 1 };
/** Nodes closer than this to a singular choice would magnify round-off a thousandfold. */
const LEAST_GAP = 1e-3;

type Fraction = readonly [numerator: number[], denominator: number[]];

// prettier-ignore
const PADE_AMPLIFICATIONS: readonly Fraction[] = [
  [[1], [1, -1]],
  [[1, 1 / 2], [1, -1 / 2]],
  [[1, 1 / 3], [1, -2 / 3, 1 / 6]],
];
const MONOTONE_DENOMINATOR = [1, -1, 1 / 2, -1 / 6];

function facts(name: string): Omit<Method, "evaluations" | "stepper"> {
  return {
    name,
    family: "rational",
    credit: "Pelekh",
    fits: "any; stable if uncoupled",
    stabilityNote: "R(z) holds for uncoupled equations y' = λy only. On a coupled stiff model the method is unstable.",
    warning: (model, fixedStep) => rationalWarning(name, model, fixedStep),
  };
}

function fixedOrder(order: number, isMonotone: boolean, nodes = DEFAULT_NODES): Method {
  const [numerator, denominator] = isMonotone
    ? [[1], MONOTONE_DENOMINATOR.slice(0, order + 1)]
    : PADE_AMPLIFICATIONS[order - 1];
  return {
    ...facts(`pelekh-${isMonotone ? "monotone-" : ""}${order}`),
    order,
    evaluations: order,
    amplification: (z) => z.polynomial(numerator).div(z.polynomial(denominator)),
    stepper: (system) => fixedOrderStepper(system, nodes, isMonotone ? monotone(order) : PADE[order - 1]),
  };
}

const family = (isMonotone: boolean): Method[] => [1, 2, 3].map((order) => fixedOrder(order, isMonotone));

function variableOrder(nodes = DEFAULT_NODES): Method {
  return {
    ...facts("pelekh"),
    order: 3,
    errorOrder: 3,
    evaluations: 3,
    parts: Object.fromEntries(family(false).map((method) => [`order ${method.order}`, method])),
    stepper: (system) => variableOrderStepper(system, nodes),
  };
}

const schema = object({
  order: v.optional(whole(1, 3)),
  monotone: v.optional(flag, false),
  alpha2: v.optional(formula, DEFAULT_NODES.alpha2),
  alpha3: v.optional(formula, DEFAULT_NODES.alpha3),
});

function build(spec: unknown, path: string): Method {
  const { order, monotone: isMonotone, ...given } = validate(schema, spec, path);
  if (isMonotone && order === undefined)
    throw new StudyError("the monotone methods have a fixed order. Add order = 1, 2 or 3.", { path });
  const [alpha2, alpha3] = (["alpha2", "alpha3"] as const).map((key) => constantOf(given[key], `${path}.${key}`));
  const keepApart = (key: string, value: number, singular: number, named: string): void => {
    if (Math.abs(value - singular) >= LEAST_GAP) return;
    const reason = `${key} must differ from ${named} by at least ${LEAST_GAP}, because the method divides by the difference.`;
    throw new StudyError(reason, { path: `${path}.${key}` });
  };
  keepApart("alpha2", alpha2, 0, "0");
  if ((order ?? 3) === 3) {
    keepApart("alpha2", alpha2, 2 / 3, "2/3");
    keepApart("alpha3", alpha3, 0, "0");
    keepApart("alpha3", alpha3, alpha2, "alpha2");
  }
  const nodes = { alpha2, alpha3 };
  return order === undefined ? variableOrder(nodes) : fixedOrder(order, isMonotone, nodes);
}

export const pelekh: Family = {
  methods: [...family(false), ...family(true), variableOrder()],
  custom: { pelekh: { schema, build } },
};
