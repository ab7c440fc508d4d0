// Circular functions and their inverses.
import type { Builder } from "../builder.js";
import type { Real } from "../values.js";
import { productError } from "./algebraic.js";
import { odd } from "./exponential.js";
import { evaluateSeries, factorial, type Series } from "./polynomial.js";

/** (sin r − r) / r³, in r² */
const SIN_TAIL: Series = { coefficient: (n) => (-1) ** (n + 1) / factorial(2 * n + 3), interval: [0, 2.6], slack: 0.1 };
/** (atan r − r) / r³, in r² */
const ATAN_TAIL: Series = { coefficient: (n) => (-1) ** (n + 1) / (2 * n + 3), interval: [0, 0.251], slack: 0.5 };

/** π·2^160 */
const PI_BITS = 0x3243f6a8885a308d313198a2e03707344a4093822n;

/** π as a sum of numbers with so many significant bits each. */
function piecesOfPi(...widths: number[]): number[] {
  let rest = PI_BITS;
  return widths.map((width) => {
    const shift = BigInt((rest < 0n ? -rest : rest).toString(2).length - width);
    const piece = ((rest + (1n << (shift - 1n))) >> shift) << shift;
    rest -= piece;
    return Number(piece) / 2 ** 160;
  });
}

/** Below `near`, products with the short pieces are exact. Past `far`, neighbouring numbers are half a turn apart. */
const REDUCTIONS = {
  f32: { near: 200, far: 2 ** 22, short: piecesOfPi(17, 17, 24), long: piecesOfPi(24, 24, 24) },
  df64: { near: 2 ** 24, far: 2 ** 44, short: piecesOfPi(22, 22, 22, 48), long: [] },
  f64: { near: 2 ** 20, far: 2 ** 50, short: piecesOfPi(33, 33, 53), long: piecesOfPi(53, 53, 53) },
};

/** x − turns·π, for a whole or half number of turns near x/π. */
function reduce(k: Builder, x: Real, turns: Real): Real {
  const { near, far, short, long } = REDUCTIONS[k.precision];
  const r = k.variable(short.reduce((rest, piece) => rest.sub(turns.mul(piece)).pin(), x));
  k.if(x.abs().gt(near), () => {
    const exactly = (rest: Real, piece: number): Real =>
      rest
        .sub(turns.mul(piece).pin())
        .pin()
        .sub(productError(turns, k.real(piece)))
        .pin();
    // In df64 the error past `near` is that of the argument's own last bit.
    const reduced = long.length > 0 ? long.reduce(exactly, x) : r.get();
    r.set(x.abs().lt(far).select(reduced, NaN));
  });
  return r.get();
}

function reducedSin(k: Builder, r: Real): Real {
  return r.add(r.mul(r.square()).mul(evaluateSeries(k, SIN_TAIL, r.square())));
}

/** (−1)^n */
function alternate(n: Real): Real {
  const half = n.mul(0.5);
  return half.floor().sub(half).mul(4).add(1);
}

export function sin(k: Builder, x: Real): Real {
  const n = x.mul(1 / Math.PI).round();
  return reducedSin(k, reduce(k, x, n)).mul(alternate(n));
}

export function cos(k: Builder, x: Real): Real {
  const n = x
    .mul(1 / Math.PI)
    .floor()
    .add(1);
  return reducedSin(k, reduce(k, x, n.sub(0.5))).mul(alternate(n));
}

export function tan(k: Builder, x: Real): Real {
  const turns = x
    .mul(2 / Math.PI)
    .round()
    .mul(0.5);
  const r = reduce(k, x, turns);
  // Within a quarter turn the cosine follows from the sine with no cancellation.
  const sine = reducedSin(k, r);
  const cosine = k.real(1).sub(sine.square()).sqrt();
  const whole = turns.floor().eq(turns);
  return whole.select(sine, cosine.neg()).div(whole.select(cosine, sine));
}

/** The angle of (x, y) for y ≥ 0, as a multiple of π/4 plus the arctangent of at most 1/2. */
function upperAngle(k: Builder, y: Real, x: Real): Real {
  const size = x.abs();
  const [flat, steep] = [y.mul(2).le(size), size.mul(2).lt(y)];
  const [halfY, halfX] = [y.mul(0.5), size.mul(0.5)];
  const rise = flat.select(y, steep.select(size.neg(), halfY.sub(halfX)));
  const run = flat.select(size, steep.select(y, halfY.add(halfX)));
  const r = rise.eq(0).select(0, rise.div(run));
  const arc = r.add(r.mul(r.square()).mul(evaluateSeries(k, ATAN_TAIL, r.square())));
  const eighths = flat.select(0, steep.select(2, 1));
  const left = x.lt(0);
  const turns = left.select(k.real(4).sub(eighths), eighths).mul(0.25);
  const [high, low] = piecesOfPi(20, 53);
  return turns.mul(high).add(left.select(arc.neg(), arc).add(turns.mul(low)).pin());
}

export function atan2(k: Builder, y: Real, x: Real): Real {
  return x.isNaN().select(x, odd(y, upperAngle(k, y.abs(), x)));
}

export function atan(k: Builder, x: Real): Real {
  return atan2(k, x, k.real(1));
}

/** √(1 − x²), and NaN outside [−1, 1]. */
function otherSide(k: Builder, x: Real): Real {
  const size = x.abs();
  const square = size.lt(0.5).select(k.real(1).sub(x.square()), k.real(1).sub(size).pin().mul(size.add(1)));
  return size.gt(1).select(NaN, square.sqrt());
}

export function asin(k: Builder, x: Real): Real {
  return atan2(k, x, otherSide(k, x));
}

export function acos(k: Builder, x: Real): Real {
  return atan2(k, otherSide(k, x), x);
}
