// Exponentials, logarithms, powers and hyperbolic functions.
import type { Builder } from "../builder.js";
import type { Operand, Real } from "../values.js";
import { evaluateSeries, factorial, type Series } from "./polynomial.js";

/** (e^r − 1 − r) / r² */
const EXP_TAIL: Series = { coefficient: (n) => 1 / factorial(n + 2), interval: [-0.36, 0.36], slack: 0.6 };
/** (2 atanh s − 2s) / s³, in s² */
const LOG_TAIL: Series = { coefficient: (n) => 2 / (2 * n + 3), interval: [0, 0.0296], slack: 0.25 };

/** ln 2 in two parts. The first is short, so that its product with any exponent is exact. */
function ln2(k: Builder): [number, number] {
  const high = k.precision === "f32" ? 22713 / 2 ** 15 : 2977044471 / 2 ** 32;
  return [high, Math.LN2 - high + 2.3190468138462996e-17];
}

/** x·2^n, in two factors so that each is a normal number. */
export function scale(x: Real, n: Real): Real {
  const half = n.mul(0.5).floor();
  return x.mul(half.pow2()).pin().mul(n.sub(half).pow2());
}

/** e^(x + extra) as 2^n·(1 + m). Beyond the range of numbers, n is large enough to overflow or vanish. */
function splitExp(k: Builder, x: Real, extra: Operand = 0): { n: Real; m: Real } {
  const limit = 1.25 * k.format.maxExponent * Math.LN2;
  const bounded = x.max(-limit).min(limit);
  const [high, low] = ln2(k);
  const n = bounded.add(extra).mul(Math.LOG2E).round();
  const r = bounded.sub(n.mul(high)).pin().sub(n.mul(low).sub(extra));
  return { n, m: r.add(r.square().mul(evaluateSeries(k, EXP_TAIL, r))) };
}

export function exp(k: Builder, x: Real): Real {
  const { n, m } = splitExp(k, x);
  return x.isNaN().select(x, scale(m.add(1), n));
}

export function expm1(k: Builder, x: Real): Real {
  const { n, m } = splitExp(k, x);
  const power = n.max(-64).min(64).pow2();
  const moderate = power.sub(1).pin().add(power.mul(m));
  return x.isNaN().select(x, n.gt(64).select(scale(m.add(1), n), moderate));
}

/** A positive x as 2^e·m, with m between √½ and √2. */
export function splitPower(k: Builder, x: Real): { e: Real; m: Real } {
  const subnormal = x.lt(k.format.smallest);
  const normal = x.mul(subnormal.select(2 ** 60, 1));
  const whole = normal.exponent();
  const fraction = scale(normal, whole.neg());
  const large = fraction.gt(Math.SQRT2);
  return { e: whole.add(large.select(1, 0)).sub(subnormal.select(60, 0)), m: fraction.mul(large.select(0.5, 1)) };
}

export function log(k: Builder, x: Real): Real {
  const { e, m } = splitPower(k, x);
  const f = m.sub(1).pin();
  const s = f.div(f.add(2));
  // 2s = f − s·f keeps the rounding of the division out of the leading term.
  const small = s.mul(f.sub(s.square().mul(evaluateSeries(k, LOG_TAIL, s.square()))));
  const [high, low] = ln2(k);
  const value = e.mul(high).add(f.sub(small.sub(e.mul(low))).pin());
  return x
    .isFinite()
    .and(x.gt(0))
    .select(value, x.eq(0).select(-Infinity, x.lt(0).select(NaN, x)));
}

export function log1p(k: Builder, x: Real): Real {
  const u = x.add(1).pin();
  const lost = x.sub(u.sub(1).pin());
  return log(k, u).add(u.gt(0).and(u.isFinite()).select(lost.div(u), 0));
}

export function log10(k: Builder, x: Real): Real {
  return log(k, x).mul(Math.LOG10E);
}

/** log x as a head and a rest, good to well beyond the precision, since a power magnifies its error. */
function longLog(k: Builder, x: Real): [Real, Real] {
  const { e, m } = splitPower(k, x);
  const [above, below] = [m.sub(1).pin(), m.add(1)];
  const s = above.div(below);
  const [sHead, belowHead] = [s.head(), below.head()];
  const belowRest = m.sub(belowHead.sub(1).pin());
  const sRest = above.sub(sHead.mul(belowHead)).pin().sub(sHead.mul(belowRest)).div(below);
  const [high, low] = ln2(k);
  const tail = s.mul(s.square()).mul(evaluateSeries(k, LOG_TAIL, s.square()));
  const small = e.mul(low).add(sRest.mul(2)).add(tail).pin();
  const head = e.mul(high).add(sHead.mul(2)).add(small).head();
  return [head, e.mul(high).sub(head).pin().add(sHead.mul(2)).pin().add(small)];
}

export function pow(k: Builder, x: Real, y: Real): Real {
  const size = x.abs();
  const [logHead, logRest] = longLog(k, size);
  const product = y.head().mul(logHead).pin();
  const rest = y.sub(y.head()).pin().mul(logHead).add(y.mul(logRest));
  const inRange = product.abs().lt(1.2 * k.format.maxExponent * Math.LN2);
  const { n, m } = splitExp(k, product, inRange.select(rest, 0));
  const grows = size
    .gt(1)
    .and(y.gt(0))
    .or(size.lt(1).and(y.lt(0)));
  const regular = size.gt(0).and(size.isFinite()).and(y.isFinite());
  const magnitude = regular.select(scale(m.add(1), n), grows.select(Infinity, size.eq(1).select(1, 0)));
  const whole = y.floor().eq(y);
  const even = y.mul(0.5).floor().eq(y.mul(0.5));
  const signed = x.lt(0).select(whole.select(even.select(magnitude, magnitude.neg()), NaN), magnitude);
  return y.eq(0).select(1, x.isNaN().or(y.isNaN()).select(NaN, signed));
}

/** Gives a function of |x| the sign of x. */
export function odd(x: Real, magnitude: Real): Real {
  return x.isNaN().select(x, x.lt(0).select(magnitude.neg(), magnitude));
}

export function sinh(k: Builder, x: Real): Real {
  const { n, m } = splitExp(k, x.abs());
  const grown = expm1(k, x.abs());
  return odd(x, n.gt(40).select(scale(m.add(1), n.sub(1)), grown.add(grown.div(grown.add(1))).mul(0.5)));
}

export function cosh(k: Builder, x: Real): Real {
  const { n, m } = splitExp(k, x.abs());
  const half = scale(m.add(1), n.sub(1));
  return x.isNaN().select(x, n.gt(40).select(half, half.add(k.real(0.25).div(half))));
}

export function tanh(k: Builder, x: Real): Real {
  const grown = expm1(k, x.abs().min(20).mul(2));
  return odd(x, grown.div(grown.add(2)));
}

/** To within 0.05, for a positive normal x: enough to choose a step. */
export function roughLog2(x: Real): Real {
  const whole = x.exponent();
  return whole.sub(0.957).add(x.mul(whole.neg().pow2()));
}

/** To within 1%, for a moderate x. */
export function roughExp2(x: Real): Real {
  const whole = x.floor();
  const f = x.sub(whole);
  return whole.pow2().mul(f.mul(f.mul(0.3431).add(0.6569)).add(1));
}
