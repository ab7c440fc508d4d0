// Exact ratios of polynomials in one variable, in which methods state their stability functions.
import { commonFactor, content, plus, quotient, times, type IntegerPolynomial } from "./integer-polynomial.js";

/** A number stands for the short fraction that rounds to it, if there is one: 1 / 6 is a sixth. */
type Operand = RationalFunction | number;

/** Among longer fractions, one would come near any number by chance. */
const LONGEST_FRACTION = 1e11;

/** The short fraction within this relative distance of x, if there is one. */
export function shortFraction(x: number, distance = 2 * Number.EPSILON): [bigint, bigint] | undefined {
  let [p, q, earlierP, earlierQ] = [1, 0, 0, 1];
  for (let rest = Math.abs(x); ; rest = 1 / (rest % 1)) {
    [p, q, earlierP, earlierQ] = [Math.floor(rest) * p + earlierP, Math.floor(rest) * q + earlierQ, p, q];
    if (!(Math.max(1, p) * q <= LONGEST_FRACTION)) return undefined;
    if (Math.abs(p / q - Math.abs(x)) <= distance * Math.abs(x)) return [BigInt(Math.sign(x) * p), BigInt(q)];
  }
}

export function fractionOf(x: number): [numerator: bigint, denominator: bigint] {
  const short = shortFraction(x);
  if (short) return short;
  let [scaled, denominator] = [x, 1n];
  for (; scaled % 1; scaled *= 2) denominator *= 2n;
  return [BigInt(scaled), denominator];
}

export class RationalFunction {
  /** In lowest terms. */
  readonly numerator: IntegerPolynomial;
  readonly denominator: IntegerPolynomial;

  constructor(numerator: IntegerPolynomial, denominator: IntegerPolynomial = [1n]) {
    const factor = commonFactor(numerator, denominator);
    const [p, q] = [quotient(numerator, factor), quotient(denominator, factor)];
    const divisor = content([...q, ...p]) * (q[0] < 0n ? -1n : 1n);
    [this.numerator, this.denominator] = [p.map((x) => x / divisor), q.map((x) => x / divisor)];
  }

  /** A constant. */
  of(value: Operand): RationalFunction {
    if (typeof value !== "number") return value;
    const [p, q] = fractionOf(value);
    return new RationalFunction(p === 0n ? [] : [p], [q]);
  }

  /** The polynomial in this with these coefficients, from the constant term up. */
  polynomial(coefficients: readonly number[]): RationalFunction {
    return coefficients.reduceRight((total, coefficient) => total.mul(this).add(coefficient), this.of(0));
  }

  add(other: Operand): RationalFunction {
    const { numerator, denominator } = this.of(other);
    const shared = commonFactor(this.denominator, denominator);
    const [own, others] = [quotient(this.denominator, shared), quotient(denominator, shared)];
    return new RationalFunction(plus(times(this.numerator, others), times(numerator, own)), times(own, denominator));
  }

  sub(other: Operand): RationalFunction {
    return this.add(this.of(other).mul(-1));
  }

  mul(other: Operand): RationalFunction {
    const { numerator, denominator } = this.of(other);
    return new RationalFunction(times(this.numerator, numerator), times(this.denominator, denominator));
  }

  div(other: Operand): RationalFunction {
    const { numerator, denominator } = this.of(other);
    return this.mul(new RationalFunction(denominator, numerator));
  }
}
