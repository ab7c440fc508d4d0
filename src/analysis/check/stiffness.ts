// How stiff a study is: the Jacobian's eigenvalues at the start, and whether they hold an explicit method back.
import type { Outcome } from "../../driver/outcome.js";
import type { Problem } from "../../driver/problem.js";
import { CODE } from "../../driver/status.js";
import { costOf } from "../../formula/emit.js";
import { Linearisation } from "../../formula/linearisation.js";
import { valueAt } from "../../kernel/block.js";
import { stateSymbols } from "../../model/model.js";
import type { SolveOptions } from "../../run/result.js";
import type { Members } from "../../study/members.js";
import { IN_F64, Sample } from "../sample.js";

/** Rates are along the direction of integration, and are the extremes over the Jacobian's eigenvalues λ. */
export interface Modes {
  /** The largest |λ|. */
  readonly spectralRadius: number;
  /** The largest −Re λ, Re λ and |Im λ|, or 0. */
  readonly decay: number;
  readonly growth: number;
  readonly frequency: number;
  /** The fastest decay over the slowest. Absent when nothing decays, and for a large model. */
  readonly ratio?: number;
}

export interface Stiffness extends Modes {
  /** The member that these figures describe, at its start: the stiffest of a sample. */
  readonly member: number;
  /** Whether stability, and not accuracy, limits the step of an explicit method. */
  readonly stiff: boolean;
  /** Where a short run of an explicit method was held back. Absent if it was not, or if the model is too large to try. */
  readonly limit?: { readonly t: number; readonly step: number; readonly decay: number };
}

const MEMBERS = 5;
/** Above these sizes, in operations, only the ends of the ensemble are looked at, and no trial run is made. */
const [LARGE, TOO_LARGE_TO_TRY] = [10_000, 5000];
/** The trial run is looked at after so many steps, over a window of a few more. */
const [CHECKS, WINDOW] = [[100, 1000], 10];
/** tsit5 is stable up to h·|λ| = 3.5 on the real axis. A mode that it resolves to 1e-6 has far less. */
const HELD_BACK = 2;

type ModesAt = (member: number, moved?: Outcome) => Modes | undefined;

async function modesOf({ model }: Problem, members: Members): Promise<ModesAt> {
  const { eigenvalues } = await import("./eigenvalues.js");
  const linearisation = new Linearisation(model.rates, stateSymbols(model));
  return (member, moved) => {
    const now = new Map(moved && [["t", moved.t], ...Object.entries(moved.final)]);
    const slopes = linearisation.at((name) => valueAt(now.get(name) ?? members.value(name), member));
    const found = slopes.finite ? eigenvalues(slopes, model.states.length) : undefined;
    if (!found) return undefined;
    const spectralRadius = Math.max(0, ...found.values.map(({ re, im }) => Math.hypot(re, im)));
    const cleaned = (rate: number): number => (Math.abs(rate) > 1e-12 * spectralRadius ? rate : 0);
    const rates = found.values.map(({ re }) => cleaned(re) * valueAt(members.direction, member));
    const decays = rates.filter((rate) => rate < 0).map((rate) => -rate);
    const decay = Math.max(0, ...decays);
    return {
      spectralRadius,
      decay,
      growth: Math.max(0, ...rates),
      frequency: Math.max(0, ...found.values.map(({ im }) => cleaned(im))),
      ratio: found.complete && decay > 0 ? decay / Math.min(...decays) : undefined,
    };
  };
}

/** For each member, where an explicit method ran at the edge of its stability. A start alone can hide that. */
async function tryExplicit(sample: Sample, modesAt: ModesAt): Promise<Stiffness["limit"][]> {
  const tolerance = { relative: 1e-6, absolute: 1e-9 };
  const study = { ...IN_F64, method: "tsit5", tolerance };
  const limits: Stiffness["limit"][] = [];
  for (const maxSteps of CHECKS) {
    const before = await sample.solve({ ...study, maxSteps });
    if (!before.status.includes(CODE["max-steps"])) break;
    const after = await sample.solve({ ...study, maxSteps: maxSteps + WINDOW });
    after.status.forEach((status, m) => {
      if (status !== CODE["max-steps"] || limits[m]) return;
      const step = Math.abs(after.t[m] - before.t[m]) / WINDOW;
      const decay = Math.min(...[before, after].map((moved) => modesAt(m, moved)?.decay ?? 0));
      if (step * decay > HELD_BACK) limits[m] = { t: before.t[m], step, decay };
    });
  }
  return limits;
}

/** Nothing if the Jacobian is finite at no start that was tried, or if the model has no formulas. */
export async function stiffnessOf(problem: Problem, options: SolveOptions): Promise<Stiffness | undefined> {
  if (problem.model.rates.length === 0) return undefined;
  const cost = costOf(problem.model.rates);
  const sample = new Sample(problem, cost > LARGE ? 2 : MEMBERS, options);
  const { members } = sample;
  const modesAt = await modesOf(problem, members);
  const limits = cost > TOO_LARGE_TO_TRY ? undefined : await tryExplicit(sample, modesAt);
  const found = Array.from(members.indices).flatMap((member, m) => {
    const modes = modesAt(m);
    if (!modes) return [];
    const { decay, growth, frequency } = modes;
    const looksStiff = decay * valueAt(members.span, m) > 300 && decay > 10 * Math.max(growth, frequency);
    return { ...modes, member, stiff: limits ? limits[m] !== undefined : looksStiff, limit: limits?.[m] };
  });
  const pace = ({ limit, spectralRadius }: Stiffness): number => limit?.decay ?? spectralRadius;
  return found.sort((a, b) => Number(b.stiff) - Number(a.stiff) || pace(b) - pace(a))[0];
}
