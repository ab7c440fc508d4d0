// Padé approximants of y + σ_1 + σ_2 + σ_3 for one state. Where one is unsound, the plain sum stands in, with the same order.
import type { Mask, Real } from "../../kernel/values.js";

/** One state before a step. */
export interface Expansion {
  readonly y: Real;
  /** σ_1, σ_2, … */
  readonly terms: readonly Real[];
  /** The step is about to cross a zero of y, or has just left one. */
  readonly nearZero: Mask;
}

/** `next` is not y + increment rounded: that would lose a state that decays by many orders in one step. */
export interface Approximation {
  readonly increment: Real;
  readonly next: Real;
}

export interface Approximant {
  readonly order: number;
  /** The rational form, whose denominator is 1 at h = 0, and any further lanes in which it would lose the order. */
  form(expansion: Expansion): Approximation & { readonly denominator: Real; readonly avoid?: Mask };
}

/** Below this a denominator is close to a pole that the solution need not have, or past it. */
const LEAST_DENOMINATOR = 1 / 4;

function isSound({ order, form }: Approximant, expansion: Expansion): Mask {
  const { denominator, increment, avoid } = form(expansion);
  const clear = denominator.add(increment).isFinite().and(denominator.gt(LEAST_DENOMINATOR));
  const regular = avoid ? clear.and(avoid.not()) : clear;
  if (order === 1) return regular;
  const [first, ...later] = expansion.terms.slice(0, order);
  const along = (term: Real): Real => first.lt(0).select(term.neg(), term);
  // Where every term pushes one way, a form that lags behind the first has stepped across a blow-up.
  const lags = later.reduce((all, term) => all.and(along(term).gt(0)), along(increment).lt(first.abs().mul(0.5)));
  return regular.and(lags.not());
}

/** The state after the step, or after the share θ of it. The whole step chooses the form, so that it is smooth in θ. */
export function approximate(approximant: Approximant, expansion: Expansion, theta?: Real): Approximation {
  const { y, terms: all } = expansion;
  const terms = all.slice(0, approximant.order).map((term, m) => {
    for (let power = 0; theta && power <= m; power++) term = term.mul(theta);
    return term;
  });
  const { increment, next, denominator } = approximant.form({ ...expansion, terms });
  const whole = isSound(approximant, expansion);
  const sound = theta ? whole.and(denominator.add(increment).isFinite()).and(denominator.gt(0)) : whole;
  const plain = terms.reduceRight((total, term) => total.add(term));
  return { increment: sound.select(increment, plain), next: sound.select(next, y.add(plain)) };
}

/**
 * Forms with y alone in the numerator never change its sign, and lose their order close to a zero. Such a zero shows
 * in a large σ_1/y that is not the mark of fast decay: y·y''/y'² is 1 for an exponential, but 1 − 1/p at a zero of order p.
 */
export function isNearZero(y: Real, first: Real, second: Real, calm: Real): Mask {
  const [change, bend] = [first.div(y), second.div(first)];
  const likeZero = bend.isFinite().and(bend.abs().lt(change.abs().mul(3 / 8)));
  // Stiff decay that saturates bends less than an exponential, but a state that is a rounding from 0 bends far less still.
  const overshoots = change.lt(0).and(bend.lt(-1)).and(bend.mul(1000).lt(change));
  return isSteep(y, first, calm).and(likeZero).and(overshoots.not());
}

/** Whether a step changes y by more than the share `calm`. */
export function isSteep(y: Real, first: Real, calm: Real): Mask {
  return first.abs().gt(y.abs().mul(calm));
}

/** y/(1 − β_1 − … − β_m) */
export function monotone(order: number): Approximant {
  const form: Approximant["form"] = ({ y, terms, nearZero }) => {
    const ratios = terms.slice(0, order).map((term) => term.div(y));
    const betas: Real[] = [];
    for (const ratio of ratios)
      betas.push(betas.reduce((rest, beta, j) => rest.sub(beta.mul(ratios[betas.length - 1 - j])), ratio));
    const total = betas.reduceRight((sum, beta) => sum.add(beta));
    const denominator = total.neg().add(1);
    const inverse = denominator.reciprocal();
    return { denominator, increment: y.mul(total.mul(inverse)), next: y.mul(inverse), avoid: nearZero };
  };
  return { order, form };
}

/** y + σ_1²/(σ_1 − σ_2) */
const secondOrder: Approximant["form"] = ({ y, terms: [first, second] }) => {
  const denominator = second.div(first).neg().add(1);
  const increment = first.div(denominator);
  return { denominator, increment, next: y.add(increment) };
};

/** (y + σ_1 + q_1·y)/(1 + q_1 + q_2) */
const thirdOrder: Approximant["form"] = ({ y, terms, nearZero }) => {
  // In units of the state, or the products would leave the range of numbers long before it does.
  const unit = y.abs().add(terms[0].abs()).reciprocal();
  const [value, first, second, third] = [y, ...terms].map((term) => term.mul(unit));
  const scale = first.square().sub(value.mul(second)).reciprocal();
  const q1 = value.mul(third).sub(first.mul(second)).mul(scale);
  const q2 = second.square().sub(first.mul(third)).mul(scale);
  const denominator = q1.add(q2).add(1);
  const inverse = denominator.reciprocal();
  const increment = terms[0].sub(q2.mul(y)).mul(inverse);
  const next = y.add(terms[0]).add(q1.mul(y)).mul(inverse);
  // This form holds at a simple zero, but not at a multiple one.
  const nearMultipleZero = nearZero.and(value.mul(second).mul(8).gt(first.square()));
  return { denominator, increment, next, avoid: nearMultipleZero };
};

/** The first family, by order from 1. */
export const PADE: readonly Approximant[] = [
  monotone(1),
  { order: 2, form: secondOrder },
  { order: 3, form: thirdOrder },
];
