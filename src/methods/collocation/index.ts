// Collocation methods. Each is its nodes and a number of derivatives; all else is generated when it is first used.
import Fraction from "fraction.js";
import * as v from "valibot";
import { StudyError } from "../../errors.js";
import { constantOf, formula, list, object, validate, whole } from "../../study/validate.js";
import { whyTooLargeForJacobian } from "../jacobian.js";
import type { CustomMethod, Family, Method } from "../method.js";
import { gaussNodes, nodePolynomial, orderOf, radauNodes } from "./generate.js";
import { ONE, toFraction, ZERO } from "./polynomial.js";
import { schemeOf, type Scheme } from "./scheme.js";
import { collocationStepper } from "./step.js";

/** Nodes × (derivatives + 1). Past this, the coefficients cancel by more than f64 can bear. */
const HIGHEST_DEGREE = 16;

export interface CollocationMethod extends Method {
  readonly collocation: { readonly nodes: readonly Fraction[]; readonly derivatives: number };
}

export function isCollocation(method: Method): method is CollocationMethod {
  return "collocation" in method;
}

interface Entry extends Pick<Method, "name" | "aliases" | "family" | "order" | "credit" | "symplectic" | "stiff"> {
  readonly count: number;
  readonly derivatives?: number;
  nodes(count: number): readonly Fraction[];
  /** For methods that nobody chooses unless the problem is stiff. */
  readonly alwaysNewton?: boolean;
}

function collocationMethod({
  count,
  derivatives = 0,
  nodes,
  alwaysNewton = false,
  ...facts
}: Entry): CollocationMethod {
  let known: readonly Fraction[] | undefined;
  let scheme: Scheme | undefined;
  const collocation = {
    derivatives,
    get nodes(): readonly Fraction[] {
      return (known ??= nodes(count));
    },
  };
  return {
    ...facts,
    collocation,
    evaluations: count,
    errorOrder: count * (derivatives + 1) + 1,
    hasConcurrentStages: true,
    fits: "any",
    misfit: alwaysNewton ? whyTooLargeForJacobian : undefined,
    stepper: (system) =>
      collocationStepper(system, (scheme ??= schemeOf(collocation.nodes, derivatives)), alwaysNewton),
  };
}

const gauss = (count: number): Entry => ({
  name: `gauss-${2 * count}`,
  aliases: count === 1 ? ["implicit-midpoint"] : [],
  family: "Gauss",
  order: 2 * count,
  credit: "Butcher 1964",
  symplectic: true,
  count,
  nodes: gaussNodes,
});

const STIFF = { stiff: true, alwaysNewton: true };

const radau = (count: number): Entry => ({
  ...STIFF,
  name: count === 1 ? "implicit-euler" : `radau-${2 * count - 1}`,
  family: "Radau IIA",
  order: 2 * count - 1,
  credit: count === 1 ? "Curtiss and Hirschfelder 1952" : "Ehle 1969",
  count,
  nodes: radauNodes,
});

const trapezoid: Entry = {
  ...STIFF,
  name: "trapezoid",
  family: "collocation",
  order: 2,
  credit: "Dahlquist 1963",
  count: 2,
  nodes: () => [ZERO, ONE],
};

/** Evenly spaced nodes gain no order over the degree of the polynomial. */
const evenlySpaced = (count: number, derivatives: number): Entry => ({
  name: `collocation-${count}-${derivatives}`,
  family: "collocation",
  order: count * (derivatives + 1),
  credit: "Dmitrieva",
  stiff: true,
  count,
  derivatives,
  nodes: () => Array.from({ length: count }, (_, j) => new Fraction(j + 1, count)),
});

function checkDegree(count: number, derivatives: number, path: string): void {
  const degree = count * (derivatives + 1);
  if (degree <= HIGHEST_DEGREE) return;
  const reason = `${count} nodes with ${derivatives} derivatives make a polynomial of degree ${degree}; the limit is ${HIGHEST_DEGREE}.`;
  throw new StudyError(`${reason} Use fewer of either.`, { path });
}

const schema = object({ nodes: list(formula), derivatives: v.optional(whole(0, HIGHEST_DEGREE - 1), 0) });

const custom: CustomMethod = {
  schema,
  build(spec, path) {
    const { nodes: given, derivatives } = validate(schema, spec, path);
    checkDegree(given.length, derivatives, path);
    const values = given.map((node, i) => constantOf(node, `${path}.nodes[${i}]`));
    values.forEach((value, i) => {
      const refuse = (reason: string): never => {
        throw new StudyError(reason, { path: `${path}.nodes[${i}]` });
      };
      if (Math.abs(value) > 16) refuse(`${value} lies far outside the step, which runs from 0 to 1.`);
      if (value !== 0 && Math.abs(value) < 1e-6) refuse(`${value} is too near to 0. Write 0, or move it.`);
      if (values.slice(0, i).some((other) => Math.abs(other - value) < 1e-6))
        refuse(`nodes must be distinct, and ${value} is already one, or nearly. Raise derivatives instead.`);
    });
    if (values.every((value) => value === 0))
      throw new StudyError("give a node other than 0.", { path: `${path}.nodes` });
    const nodes = values.map(toFraction);
    return collocationMethod({
      name: "collocation",
      family: "collocation",
      order: orderOf(nodePolynomial(nodes, derivatives)),
      credit: "the study's own",
      stiff: true,
      count: nodes.length,
      derivatives,
      nodes: () => nodes,
    });
  },
};

const LISTED = [
  [3, 0],
  [2, 1],
  [3, 1],
  [2, 2],
  [4, 1],
  [3, 2],
];

export const collocation: Family = {
  methods: [
    ...[1, 2, 3, 4].map(gauss),
    ...[1, 2, 3, 5].map(radau),
    trapezoid,
    ...LISTED.map(([count, derivatives]) => evenlySpaced(count, derivatives)),
  ].map(collocationMethod),
  named(name) {
    const [, count, derivatives] = /^collocation-([1-9]\d{0,5})-(\d{1,6})$/.exec(name)?.map(Number) ?? [];
    if (count === undefined) return undefined;
    checkDegree(count, derivatives, "method");
    return collocationMethod(evenlySpaced(count, derivatives));
  },
  custom: { collocation: custom },
};
