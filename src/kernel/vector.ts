// Vector algebra in the kernel language.
import type { Builder, Vec } from "./builder.js";
import type { Index, Mask, Real } from "./values.js";

export function add(k: Builder, x: Vec, y: Vec): Vec {
  return k.vector(x.length, (i) => x.at(i).add(y.at(i)));
}

/** a·x + y */
export function axpy(k: Builder, a: Real, x: Vec, y: Vec): Vec {
  return k.vector(x.length, (i) => y.at(i).add(a.mul(x.at(i))));
}

/** The elements as they are now, whatever is later written to `x`. */
export function copy(k: Builder, x: Vec): Vec {
  return k.vector(x.length, (i) => x.at(i));
}

/** A view, not a copy. */
export function slice(k: Builder, x: Vec, from: Index | number, length: number): Vec {
  return { length, at: (i) => x.at(k.index(i).add(from)) };
}

export function concat(k: Builder, x: Vec, y: Vec): Vec {
  const joined = k.array(x.length + y.length);
  joined.assign(x);
  joined.assign(y, x.length);
  return joined;
}

export function sum(k: Builder, count: Index | number, term: (i: Index) => Real, unroll?: boolean): Real {
  return k.fold(count, 0, (total, i) => total.add(term(i)), unroll);
}

export function allFinite(k: Builder, x: Vec): Mask {
  // One test serves all: NaN and infinity survive the sum, and the factor keeps finite terms from overflowing it.
  const factor = 2 ** -Math.ceil(Math.log2(x.length));
  return sum(k, x.length, (i) => x.at(i).mul(factor)).isFinite();
}

/** Adds to a sum whose rounding error so far is `error`. Returns the new sum and its error (Kahan). */
export function addCompensated(total: Real, error: Real, term: Real): [Real, Real] {
  const corrected = term.add(error).pin();
  const next = total.add(corrected).pin();
  return [next, total.sub(next).pin().add(corrected)];
}
