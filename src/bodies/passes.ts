// A step of a compact system, as passes over its bodies. Each is written for one body, and printed for both backends.
// A pass may sweep over the massive bodies first. It never writes a row that it reads from them, so bodies are independent.
import { emitFormulas } from "../formula/emit.js";
import type { Expr, Graph } from "../formula/graph.js";
import type { Builder } from "../kernel/builder.js";
import type { Mask, Real } from "../kernel/values.js";
import { addCompensated } from "../kernel/vector.js";
import { Dual } from "../methods/wisdom-holman/dual.js";
import { keplerDrift, keplerPush } from "../methods/wisdom-holman/kepler.js";
import { sharesOf } from "../model/bodies/formulas.js";
import { PAIR, type Aggregate, type PairLaw } from "../model/bodies/system.js";
import { COMPONENTS } from "../study/model-schema.js";

export const [POSITION, VELOCITY] = [COMPONENTS.slice(0, 3), COMPONENTS.slice(3)];
const ACCELERATION = ["ax", "ay", "az"];
export const ROUND_OFF = COMPONENTS.map((row) => `${row} round-off`);
/** The changes of a body's Jacobi position and velocity, and the Kepler part of its acceleration. */
const JACOBI = [...COMPONENTS, ...ACCELERATION].map((row) => `Jacobi ${row}`);

/** A body's number in a row. */
export type Body = (row: string) => Real;

/** Where a pass is being written. */
export interface Site {
  readonly k: Builder;
  readonly own: Body;
  /** The lengths of this pass's kick and drift, with the sign of the step. */
  readonly kick: Real;
  readonly drift: Real;
  /** The member's value of a formula of parameters. */
  constant(formula: Expr): Real;
}

export interface Sweep {
  readonly sources: readonly string[];
  /** The totals before the first source. */
  start(k: Builder): number[];
  /** `other` is false where the source is the body itself. */
  add(site: Site, source: Body, totals: readonly Real[], other: Mask): Real[];
}

export interface Pass {
  readonly sweep?: Sweep;
  /** The rows that it writes, and their values in that order. */
  readonly writes: readonly string[];
  finish(site: Site, totals: readonly Real[]): Real[];
}

function emit({ k, constant }: Site, formulas: readonly Expr[], symbols: ReadonlyMap<string, Real>): Real[] {
  return emitFormulas(k, formulas, {
    isParameter: (name) => !symbols.has(name),
    symbol: (name) => symbols.get(name) as Real,
    parameter: constant,
  });
}

const gaps = (rows: readonly string[], source: Body, own: Body): Real[] => rows.map((row) => source(row).sub(own(row)));

/** The state after these changes, followed by its round-off where that is kept. */
function changed(own: Body, changes: readonly Real[], compensated: boolean): Real[] {
  if (!compensated) return COMPONENTS.map((row, i) => own(row).add(changes[i]));
  const sums = COMPONENTS.map((row, i) => addCompensated(own(row), own(ROUND_OFF[i]), changes[i]));
  return [0, 1].flatMap((part) => sums.map((sum) => sum[part]));
}

const stateRows = (compensated: boolean): string[] => [...COMPONENTS, ...(compensated ? ROUND_OFF : [])];

/** A kick, then a drift. */
export function movePass(compensated: boolean): Pass {
  return {
    writes: stateRows(compensated),
    finish({ own, kick, drift }) {
      const kicks = ACCELERATION.map((row) => kick.mul(own(row)));
      const drifts = VELOCITY.map((row, axis) => drift.mul(own(row).add(kicks[axis])));
      return changed(own, [...drifts, ...kicks], compensated);
    },
  };
}

/** What a pair adds to besides the force, where the study asks for it. Distances are kept as squares. */
export const PAIR_ROWS = ["potential", "closest", "farthest"] as const;
type PairRow = (typeof PAIR_ROWS)[number];

/** `adds` keeps what the acceleration already holds. */
export function forcePass(law: PairLaw, extras: readonly PairRow[], adds: boolean): Pass {
  return {
    sweep: {
      sources: [...POSITION, "mass"],
      start: (k) => [0, 0, 0, ...extras.map((row) => (row === "closest" ? k.format.largest : 0))],
      add(site, source, totals, other) {
        const gap = gaps(POSITION, source, site.own);
        const squared = gap.map((part) => part.square()).reduce((a, b) => a.add(b));
        const symbols = new Map<string, Real>([
          [PAIR.squared, squared],
          [PAIR.masses[0], site.own("mass")],
          [PAIR.masses[1], source("mass")],
        ]);
        const [pull, potential] = emit(site, [law.pull, law.potential], symbols).map((value) => other.select(value, 0));
        const next = {
          potential: (total: Real) => total.add(potential),
          closest: (total: Real) => other.select(total.min(squared), total),
          farthest: (total: Real) => total.max(squared),
        };
        return totals.map((total, n) => (n < 3 ? total.add(pull.mul(gap[n])) : next[extras[n - 3]](total)));
      },
    },
    writes: [...ACCELERATION, ...extras],
    finish: ({ own }, totals) => totals.map((total, n) => (adds && n < 3 ? own(ACCELERATION[n]).add(total) : total)),
  };
}

/**
 * The Kepler orbit of each body about the centre of mass of those of lower rank.
 * The body of rank 0 stands for the centre of mass of all, which moves in a straight line.
 */
export function orbitPass(G: Expr): Pass {
  return {
    sweep: {
      sources: [...COMPONENTS, "mass", "rank"],
      start: () => Array<number>(7).fill(0),
      add({ own, constant }, source, totals) {
        const inside = source("rank").lt(own("rank")).or(own("rank").eq(0));
        const weight = inside.select(constant(G).mul(source("mass")), 0);
        return [
          ...gaps(COMPONENTS, source, own).map((gap, i) => totals[i].add(weight.mul(gap))),
          totals[6].add(weight),
        ];
      },
    },
    writes: [...JACOBI, "share"],
    finish({ k, own, drift, constant }, totals) {
      const isCentre = own("rank").eq(0);
      const weight = constant(G).mul(own("mass"));
      const mu = new Dual(totals[6].add(weight));
      const state = totals.slice(0, 6).map((total) => new Dual(total.mul(totals[6].reciprocal()).neg()));
      const changes = keplerDrift(k, mu, state.slice(0, 3), state.slice(3), isCentre.select(0, drift));
      const push = keplerPush(
        mu,
        state.slice(0, 3).map((part, axis) => part.add(changes[axis])),
      );
      const travel = VELOCITY.map((row, axis) => drift.mul(own(row).sub(state[3 + axis].value)));
      const results = [...changes, ...push].map(({ value }, i) => isCentre.select(travel[i] ?? 0, value));
      return [...results, isCentre.select(-1, weight.div(mu.value))];
    },
  };
}

/** Takes what `orbitPass` found back from Jacobi coordinates. */
export function spreadPass(compensated: boolean): Pass {
  return {
    sweep: {
      sources: [...JACOBI, "share", "rank"],
      start: () => JACOBI.map(() => 0),
      add({ own }, source, totals) {
        const weight = source("rank").ge(own("rank")).or(source("rank").eq(0)).select(source("share"), 0);
        return JACOBI.map((row, i) => totals[i].sub(weight.mul(source(row))));
      },
    },
    writes: [...stateRows(compensated), ...ACCELERATION],
    finish({ own }, totals) {
      const all = JACOBI.map((row, i) => own("rank").eq(0).select(0, own(row)).add(totals[i]));
      return [...changed(own, all.slice(0, 6), compensated), ...all.slice(6)];
    },
  };
}

/** The last reading of a measurement. It is never 0, so the zeros of a lost device cannot pass for one. */
export const HEALTH = { finite: 1, broken: 2 };

/** One body's part in each aggregate, and its health. Sums are added, and of the others the largest is kept. */
export function measureBody(site: Site, aggregates: readonly Aggregate[], graph: Graph): Real[] {
  const { own } = site;
  const symbols = new Map(["mass", ...COMPONENTS].map((row) => [` ${row}`, own(row)]));
  const [mass, ...state] = [...symbols.keys()].map((name) => graph.symbol(name));
  const shares = sharesOf({ mass, state });
  const parts = aggregates.map((name) => {
    if (name === "closest" || name === "farthest") return name === "closest" ? own(name).neg() : own(name);
    const share = name === "potential" ? own("mass").mul(0.5).mul(own(name)) : emit(site, [shares[name]], symbols)[0];
    return own("counted").gt(0).select(share, 0);
  });
  const finite = COMPONENTS.map((row) => own(row).isFinite()).reduce((a, b) => a.and(b));
  return [...parts, finite.select(HEALTH.finite, HEALTH.broken)];
}
