// What a study's model is, and which methods fit it.
import type { Problem } from "../../driver/problem.js";
import { quote, StudyError } from "../../errors.js";
import { symbolsOf } from "../../formula/graph.js";
import { valueAt } from "../../kernel/block.js";
import { LIMITS } from "../../limits.js";
import type { Method } from "../../methods/method.js";
import { findMethod, METHODS } from "../../methods/registry.js";
import { isSplitting } from "../../methods/splitting/index.js";
import { wisdomHolman } from "../../methods/wisdom-holman/index.js";
import type { Model, ModelKind } from "../../model/model.js";
import { whyNotNewtonian } from "../../model/structure.js";
import type { SolveOptions } from "../../run/result.js";
import { prepare } from "../../run/solve.js";
import { Members } from "../../study/members.js";
import type { Study } from "../../study/types.js";
import { hasManyBodies, prepareAnyMethod, Sample, stateCount } from "../sample.js";
import { stabilityOfMethod } from "../stability/index.js";
import { mechanicsIn, type Mechanics } from "./mechanics.js";
import { stiffnessOf, type Stiffness } from "./stiffness.js";

/** Methods of which the same is true. */
export interface MethodGroup {
  /** A `poor` method runs, but is slow or loses its point. A `refused` one does not run. */
  readonly verdict: "fits" | "poor" | "refused";
  readonly reason?: string;
  readonly methods: readonly string[];
}

export interface ModelCheck extends Mechanics {
  readonly kind: ModelKind;
  readonly states: number;
  readonly members: number;
  /** The equations do not depend on `t`. */
  readonly autonomous: boolean;
  /** Absent if the Jacobian is not finite at the start, and for a large system of bodies. */
  readonly stiffness?: Stiffness;
  /** The method that a run would take. Absent if it would be refused. */
  readonly method?: string;
  /** Why `auto` chose it. */
  readonly methodReason?: string;
  /** Why a run would be refused. */
  readonly refusal?: string;
  /** Good first choices, best first. */
  readonly suggested: readonly { readonly method: string; readonly reason: string }[];
  readonly methods: readonly MethodGroup[];
  readonly warnings: readonly string[];
}

const MEMBERS = 5;

function misfitOf(method: Method, model: Model): string | undefined {
  const needsFormulas = hasManyBodies(model) && !isSplitting(method) && method !== wisdomHolman;
  return needsFormulas ? `they serve at most ${LIMITS.namedBodies} bodies` : method.misfit?.(model);
}

function groupMethods({ model }: Problem, { variational }: Mechanics, stiff: boolean): MethodGroup[] {
  const judge = (method: Method): [MethodGroup["verdict"], string?] => {
    const misfit = misfitOf(method, model);
    if (misfit) return ["refused", misfit];
    const warning = model.bodies?.compact ? undefined : method.warning?.(model);
    const doubt = warning?.replaceAll(quote(method.name), "it").replace(/\.$/, "");
    if (doubt) return ["poor", doubt];
    if (stiff && !method.stiff) return ["poor", "they are not made for stiff models"];
    const pointless = method.symplectic && !variational && model.kind !== "first-order";
    return pointless ? ["poor", "they are symplectic, and the forces have no potential"] : ["fits"];
  };
  const groups = new Map<string, MethodGroup & { methods: string[] }>();
  for (const method of METHODS) {
    const [verdict, reason] = judge(method);
    const group = groups.get(verdict + reason) ?? { verdict, reason, methods: [] };
    groups.set(verdict + reason, group);
    group.methods.push(method.name);
  }
  return [...groups.values()].sort((a, b) => a.verdict.localeCompare(b.verdict));
}

function suggest({ model }: Problem, { hamiltonian, separable }: Mechanics, stiff: boolean): ModelCheck["suggested"] {
  const newtonian = model.kind === "bodies" ? "blanes-moan-rkn-6" : "blanes-moan-rkn-4";
  const splitting = whyNotNewtonian(model) ? "blanes-moan-4" : newtonian;
  const symplectic = { method: separable ? splitting : "gauss-6", reason: "for long runs with a fixed step" };
  return [
    ...(hamiltonian && !stiff ? [symplectic] : []),
    { method: stiff ? "rodas-5p" : "tsit5", reason: "for moderate tolerances" },
    { method: stiff ? "radau-9" : "dop853", reason: "for tight tolerances" },
  ].filter(({ method }) => !misfitOf(findMethod(method), model));
}

/** What the stiffest member's modes at the start mean for the study's own method. */
function stiffnessWarnings({ study, method, tolerance, ensemble, timing }: Problem, stiffness: Stiffness): string[] {
  const name = quote(method.name);
  const { testEquation, oscillator } = stabilityOfMethod(method);
  if (tolerance) {
    const slow = stiffness.stiff && (oscillator || testEquation?.atInfinity === Infinity) && study.method !== "auto";
    return slow ? [`the model is stiff, so ${name} will need very many steps.`] : [];
  }
  const decay = Math.max(stiffness.decay, stiffness.limit?.decay ?? 0);
  const longest = oscillator
    ? (oscillator.practicalInterval ?? oscillator.interval) / stiffness.frequency
    : (testEquation?.realInterval ?? Infinity) / decay;
  // An explicit method's region reaches no farther in any direction than about its longer interval.
  const reach = testEquation && Math.max(testEquation.realInterval, testEquation.imaginaryInterval);
  const limit = Math.min(longest, (reach ?? Infinity) / stiffness.frequency);
  const step = valueAt(Members.of(ensemble, timing, [stiffness.member]).step, 0);
  if (!(step > limit)) return [];
  return [
    `${name} is unstable on this model's fastest mode with a step of ${step}: it needs less than ${Number(limit.toPrecision(3))}.`,
  ];
}

/** Describes a study's model from a sample of its members. It resolves even if the study's own method does not fit. */
export async function checkModel(
  study: Study,
  { signal, directory }: Pick<SolveOptions, "signal" | "directory"> = {},
): Promise<ModelCheck> {
  let refusal: string | undefined;
  const problem = await prepare(study, { directory }).catch((error: unknown) => {
    if (!(error instanceof StudyError)) throw error;
    refusal = error.message;
    return prepareAnyMethod(study, { directory });
  });
  const { model, ensemble } = problem;
  const mechanics = mechanicsIn(model, new Sample(problem, MEMBERS, {}).members);
  const stiffness = await stiffnessOf(problem, { signal, directory });
  const stiff = stiffness?.stiff ?? false;
  return {
    kind: model.kind,
    states: stateCount(model),
    members: ensemble.size,
    autonomous: !symbolsOf(model.rates).has("t"),
    ...mechanics,
    stiffness,
    method: refusal ? undefined : problem.method.name,
    methodReason: refusal ? undefined : problem.methodReason,
    refusal,
    suggested: suggest(problem, mechanics, stiff),
    methods: groupMethods(problem, mechanics, stiff),
    warnings: [...problem.warnings, ...(stiffness && !refusal ? stiffnessWarnings(problem, stiffness) : [])],
  };
}
