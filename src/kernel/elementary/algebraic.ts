// Roots, whole powers, and functions with corners.
import type { Builder } from "../builder.js";
import type { Real } from "../values.js";
import { odd, splitPower } from "./exponential.js";

export function wholePower(k: Builder, x: Real, n: number): Real {
  if (n < 0) return wholePower(k, x, -n).reciprocal();
  if (n === 0) return k.real(1);
  return n % 2 === 1 ? wholePower(k, x, n - 1).mul(x) : wholePower(k, x, n / 2).square();
}

export function cbrt(k: Builder, x: Real): Real {
  const { e, m } = splitPower(k, x.abs());
  const third = e.mul(1 / 3).round();
  const a = m.mul(e.sub(third.mul(3)).pow2());
  // Halley's iteration triples the digits of a guess that is within 10% on [0.35, 2.83].
  const improve = (root: Real): Real => {
    const cube = root.square().mul(root);
    return root.add(root.mul(a.sub(cube).div(cube.mul(2).add(a))));
  };
  const root = k.fold(k.precision === "f32" ? 2 : 3, a.mul(0.29).add(0.66), improve, k.precision !== "df64");
  return x
    .isFinite()
    .and(x.eq(0).not())
    .select(odd(x, root.mul(third.pow2())), x);
}

export function hypot(k: Builder, x: Real, y: Real): Real {
  const bound = k.format.maxExponent - 2;
  const e = x.abs().max(y.abs()).exponent().max(-bound).min(bound);
  const shrink = e.neg().pow2();
  return x.mul(shrink).pin().square().add(y.mul(shrink).pin().square()).sqrt().mul(e.pow2());
}

export function sign(x: Real): Real {
  return x.isNaN().select(x, x.gt(0).select(1, x.lt(0).select(-1, 0)));
}

/** Unlike `Real.min`, passes NaN on, so that a formula cannot hide one. */
export function strictMin(a: Real, b: Real): Real {
  return a.isNaN().select(a, b.isNaN().select(b, a.min(b)));
}

export function strictMax(a: Real, b: Real): Real {
  return a.isNaN().select(a, b.isNaN().select(b, a.max(b)));
}

/** a·b − (a·b rounded), by halves, since neither target promises a fused multiply-add. */
export function productError(a: Real, b: Real): Real {
  const [aHead, bHead] = [a.head(), b.head()];
  const [aRest, bRest] = [a.sub(aHead).pin(), b.sub(bHead).pin()];
  const leading = aHead.mul(bHead).sub(a.mul(b).pin()).pin();
  return leading.add(aHead.mul(bRest)).pin().add(aRest.mul(bHead)).pin().add(aRest.mul(bRest));
}

/** The remainder with the sign of the divisor. NaN where the quotient is too large to count exactly. */
export function mod(k: Builder, x: Real, y: Real): Real {
  const n = x.div(y).floor();
  const remainder = x.sub(n.mul(y).pin()).pin().sub(productError(n, y));
  // The rounded quotient may be one too many or too few.
  const along = remainder.mul(sign(y));
  const mended = remainder.add(along.lt(0).select(y, along.ge(y.abs()).select(y.neg(), 0)));
  return n
    .isFinite()
    .and(n.abs().lt(1 / k.format.epsilon))
    .select(mended, NaN);
}
