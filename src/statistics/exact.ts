// Sums with no rounding, so that neither their order nor their grouping can show in a result.

/** whole · 2^exponent */
export type Exact = readonly [whole: bigint, exponent: number];

export const ZERO: Exact = [0n, 0];

export function addExact(a: Exact, b: Exact): Exact {
  if (a[0] === 0n || b[0] === 0n) return a[0] === 0n ? b : a;
  return a[1] > b[1] ? addExact(b, a) : [a[0] + (b[0] << BigInt(b[1] - a[1])), a[1]];
}

/** Σ limbs[i] · 2^(exponent + i·bits). A limb is any whole number, for carries are put off until here. */
export function fromLimbs(limbs: ArrayLike<number>, bits: number, exponent: number): Exact {
  let [first, last, whole] = [0, limbs.length - 1, 0n];
  while (first <= last && limbs[first] === 0) first++;
  while (first <= last && limbs[last] === 0) last--;
  const shift = BigInt(bits);
  for (let i = last; i >= first; i--) whole = (whole << shift) + BigInt(limbs[i]);
  return [whole, exponent + first * bits];
}

/** The nearest double to a quotient. */
export function quotient([whole, exponent]: Exact, divisor: bigint): number {
  if (whole <= 0n) return whole === 0n ? 0 : -quotient([-whole, exponent], divisor);
  const excess = whole.toString(2).length - divisor.toString(2).length - 64;
  const [above, below] = excess > 0 ? [whole, divisor << BigInt(excess)] : [whole << BigInt(-excess), divisor];
  // The last bit stands for the remainder, which decides what would otherwise look like a tie.
  const leading = Number((above / below) | (above % below > 0n ? 1n : 0n)) / 2 ** 64;
  const half = (exponent + excess + 64) >> 1;
  return leading * 2 ** half * 2 ** (exponent + excess + 64 - half);
}
