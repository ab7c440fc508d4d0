// Every method. The command, the docs, the demo and the tests all read this list.
import { didYouMean, quote, StudyError } from "../errors.js";
import { expected, isTable } from "../study/validate.js";
import { collocation } from "./collocation/index.js";
import { extrapolation } from "./extrapolation/index.js";
import { hybrids } from "./hybrid/index.js";
import type { CustomMethod, Family, Method } from "./method.js";
import { multistep } from "./multistep/index.js";
import { pelekh } from "./pelekh/index.js";
import { rosenbrock } from "./rosenbrock/index.js";
import { rungeKutta } from "./runge-kutta/index.js";
import { splitting } from "./splitting/index.js";
import { planetary } from "./wisdom-holman/index.js";

const ONE_STEP: readonly Family[] = [splitting, planetary, rungeKutta, collocation, rosenbrock, extrapolation, pelekh];

function oneStep(name: unknown): Method {
  return ONE_STEP.flatMap((family) => family.methods).find((method) => method.name === name) as Method;
}

const FAMILIES: readonly Family[] = [...ONE_STEP, multistep(oneStep("rodas-4")), hybrids(oneStep)];

export const METHODS: readonly Method[] = FAMILIES.flatMap((family) => family.methods);

export const CUSTOM_METHODS: ReadonlyMap<string, CustomMethod> = new Map(
  FAMILIES.flatMap((family) => Object.entries(family.custom ?? {})),
);

const BY_NAME = new Map(
  METHODS.flatMap((method) => [method.name, ...(method.aliases ?? [])].map((name) => [name, method])),
);

/** The method that a name or a user's table stands for. */
export function findMethod(spec: unknown, path = "method"): Method {
  if (typeof spec === "string") {
    const method = BY_NAME.get(spec) ?? FAMILIES.map((family) => family.named?.(spec)).find(Boolean);
    if (method) return method;
    const hint = didYouMean(spec, ["auto", ...BY_NAME.keys()]);
    throw new StudyError(`unknown method ${quote(spec)}.${hint} "liouville methods" lists them all.`, { path });
  }
  const keys = isTable(spec) ? Object.keys(spec) : [];
  const custom = keys.length === 1 ? CUSTOM_METHODS.get(keys[0]) : undefined;
  if (custom && isTable(spec)) return custom.build(spec[keys[0]], `${path}.${keys[0]}`, findMethod);
  const wanted = `a method's name, or a table with one of the keys ${[...CUSTOM_METHODS.keys()].join(", ")}`;
  const hint = keys.length === 1 ? didYouMean(keys[0], CUSTOM_METHODS.keys()) : "";
  throw new StudyError(expected(wanted)({ input: spec }) + hint, { path });
}

/** What `liouville methods` says of a method. */
export interface MethodInfo {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly family: string;
  readonly order?: number;
  /** Evaluations of the rates or forces in a step. */
  readonly evaluations: number;
  readonly symplectic: boolean;
  readonly adaptive: boolean;
  readonly stiff: boolean;
  /** The models that it is for. */
  readonly fits: string;
  readonly credit: string;
}

export function listMethods(): MethodInfo[] {
  return METHODS.map(
    ({ name, aliases = [], family, order, evaluations, symplectic = false, stiff = false, ...rest }) => {
      const adaptive = rest.errorOrder !== undefined;
      return {
        name,
        aliases,
        family,
        order,
        evaluations,
        symplectic,
        adaptive,
        stiff,
        fits: rest.fits,
        credit: rest.credit,
      };
    },
  );
}
