import type { Vec } from "../../kernel/builder.js";
import { roughLog2 } from "../../kernel/elementary/exponential.js";
import type { Index, Real } from "../../kernel/values.js";
import type { Step, Stepper, System } from "../method.js";
import {
  approximate,
  isNearZero,
  isSteep,
  PADE,
  type Approximant,
  type Approximation,
  type Expansion,
} from "./approximants.js";
import { Series, type Nodes } from "./series.js";

/** A state that would need more than 1/CALM of the time span to reach 0 is not near a zero. */
const CALM = 8;
/** However short a step is, it gets this share of the tolerance: a jump in the rates could not be passed otherwise. */
const LEAST_SHARE = 2 ** -20;
/** The step changes by whole powers of √2, and by no more than these. */
const [MOST_SHRINKS, MOST_GROWTHS] = [6, 4];

function shareOfSpan(system: System, h: Real): Real {
  return h.abs().div(system.input("pelekh.span", true, (members) => members.span));
}

function expand(system: System, nodes: Nodes, order: number, t: Real, y: Vec, h: Real): (i: Index) => Expansion {
  const { k, size } = system;
  const calm = shareOfSpan(system, h).mul(CALM).min(1);
  const series = new Series(system, nodes, t, y, h);
  series.evaluate(0, order);
  const terms = [1, 2, 3].slice(0, order).map((m) => series.term(m));
  const secondWhereSteep = (): Vec => {
    const second = k.array(size);
    second.assign(terms[0]);
    const steep = k.fold(size, 0, (any, i) => isSteep(y.at(i), terms[0].at(i), calm).select(1, any));
    k.if(steep.gt(0), () => {
      series.evaluate(1, 2);
      second.assign(series.term(2));
    });
    return second;
  };
  // One stage cannot tell a zero from fast decay.
  const second = terms[1] ?? secondWhereSteep();
  return (i) => ({
    y: y.at(i),
    terms: terms.map((term) => term.at(i)),
    nearZero: k.roughly(() => isNearZero(y.at(i), terms[0].at(i), second.at(i), calm)),
  });
}

/** Two vectors, filled a state at a time. */
function approximations({
  k,
  size,
}: System): Required<Pick<Step, "increment" | "next">> & { set(i: Index, value: Approximation): void } {
  const [increment, next] = [k.array(size), k.array(size)];
  return {
    increment,
    next,
    set(i, value) {
      increment.set(i, value.increment);
      next.set(i, value.next);
    },
  };
}

function statesOf({ k, size }: System, state: (i: Index) => Real): Vec {
  const states = k.array(size);
  k.for(0, size, (i) => states.set(i, state(i)), k.isCheap(100 * size));
  return states;
}

export function fixedOrderStepper(system: System, nodes: Nodes, approximant: Approximant): Stepper {
  const { k, size } = system;
  return {
    step(t, y, h) {
      const expansion = expand(system, nodes, approximant.order, t, y, h);
      const result = approximations(system);
      k.for(0, size, (i) => result.set(i, approximate(approximant, expansion(i))), k.isCheap(60 * size));
      const at = (theta: Real): Vec => statesOf(system, (i) => approximate(approximant, expansion(i), theta).next);
      return { increment: result.increment, next: result.next, dense: () => at };
    },
  };
}

/** Compares the orders 1, 2 and 3, and goes on with whichever of the first two allows the longer step. */
export function variableOrderStepper(system: System, nodes: Nodes): Stepper {
  const { k, size, tolerance } = system;
  if (!tolerance) return fixedOrderStepper(system, nodes, PADE[2]);
  return {
    step(t, y, h) {
      const expansion = expand(system, nodes, 3, t, y, h);
      const share = shareOfSpan(system, h).max(LEAST_SHARE);
      const [first, second] = [approximations(system), approximations(system)];
      const pairs = [
        [0, 1],
        [0, 2],
        [1, 2],
      ];
      const gaps = pairs.map(() => k.variable(0));
      // A maximum may drop a NaN, which a sum keeps.
      const poison = k.variable(0);
      const compare = (i: Index): void => {
        const state = expansion(i);
        const results = PADE.map((approximant) => approximate(approximant, state));
        first.set(i, results[0]);
        second.set(i, results[1]);
        const weight = k.roughly(() => {
          const magnitude = state.y.abs().max(results[2].next.abs());
          const roundOff = magnitude.add(results[2].increment.abs().mul(256)).mul(k.format.epsilon / 16);
          const allowed = tolerance.absolute.add(tolerance.relative.mul(magnitude)).mul(share).max(roundOff);
          return allowed.max(k.format.smallest).reciprocal();
        });
        pairs.forEach(([m, j], n) => {
          const gap = results[j].increment.sub(results[m].increment).abs().mul(weight);
          gaps[n].set(gaps[n].get().max(gap));
        });
        poison.set(poison.get().add(results[2].increment));
      };
      k.for(0, size, compare, k.isCheap(150 * size));

      const deltas = [gaps[0].get().min(gaps[1].get()), gaps[2].get()].map((delta) => delta.min(1e15));
      // δ_m grows as h^(m + 1) and its bound as h. These count the factors of √2 by which the step could grow.
      const room = deltas.map((delta, m) => k.roughly(() => roughLog2(delta.max(1e-15)).mul(-2 / (m + 1))));
      const isFirst = room[0].gt(room[1]);
      const choose = (part: "increment" | "next"): Vec =>
        k.vector(size, (i) => isFirst.select(first[part].at(i), second[part].at(i)));
      return {
        increment: choose("increment"),
        next: choose("next"),
        dense: () => (theta) =>
          statesOf(system, (i) => {
            const [one, two] = PADE.slice(0, 2).map((approximant) => approximate(approximant, expansion(i), theta));
            return isFirst.select(one.next, two.next);
          }),
        error: () => poison.get().isFinite().select(isFirst.select(deltas[0], deltas[1]).square(), NaN),
        factor() {
          const powers = room[0].max(room[1]).sub(0.25).floor().max(-MOST_SHRINKS).min(MOST_GROWTHS);
          const doublings = powers.mul(0.5).floor();
          return doublings.pow2().mul(powers.eq(doublings.mul(2)).select(1, Math.SQRT2));
        },
      };
    },
  };
}
