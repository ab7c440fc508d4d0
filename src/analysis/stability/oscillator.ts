// Methods for second-order equations, on q'' = −ω²q. A step of h multiplies (q, q'/ω) by a matrix that depends on x = ωh.
import type { Splitting } from "../../methods/splitting/scheme.js";
import type { NystromTableau } from "../symplectic.js";
import { ratioText } from "./formula.js";
import { bisect } from "./roots.js";

export interface OscillatorStability {
  /** Solutions stay bounded for every ωh between 0 and this. */
  readonly interval: number;
  /** If the instability past `interval` is slight at first: up to where a step grows by less than 1%. */
  readonly practicalInterval?: number;
  /** For symplectic methods: half the trace of a step's matrix in x = ωh, which must lie between −1 and 1. */
  readonly formula?: string;
}

/** By rows. */
type Matrix = readonly [number, number, number, number];
export type StepMatrix = (x: number) => Matrix;

const SCAN = 1 / 256;
/** Growth in a step below this is taken for the rounding of the coefficients. */
const ROUNDING = 1e-11;
/** Growth in a step above this shows within a hundred steps. */
const PLAIN = 1e-2;

export function splittingMatrix({ kick, drift }: Splitting): StepMatrix {
  return (x) => {
    let [a, b, c, d] = [1, 0, 0, 1];
    kick.forEach((weight, i) => {
      [c, d] = [c - x * weight * a, d - x * weight * b];
      [a, b] = [a + x * drift[i] * c, b + x * drift[i] * d];
    });
    return [a, b, c, d];
  };
}

export function nystromMatrix({ aBar, bBar, b, c }: NystromTableau): StepMatrix {
  const step = (x: number, q: number, v: number): number[] => {
    const stages: number[] = [];
    const pull = (weights: readonly number[]): number => weights.reduce((sum, w, j) => sum + w * stages[j], 0);
    c.forEach((node, i) => stages.push(q + node * x * v - x * x * pull(aBar[i])));
    return [q + x * v - x * x * pull(bBar), v - x * pull(b)];
  };
  return (x) => {
    const [first, second] = [step(x, 1, 0), step(x, 0, 1)];
    return [first[0], second[0], first[1], second[1]];
  };
}

/** The largest modulus of an eigenvalue. This form of the discriminant stays accurate near ±I. */
export function growthFactor([a, b, c, d]: Matrix): number {
  const discriminant = ((a - d) / 2) ** 2 + b * c;
  return discriminant > 0 ? Math.abs(a + d) / 2 + Math.sqrt(discriminant) : Math.sqrt(a * d - b * c);
}

/** Where a step first grows by more than this share. */
function firstGrowth(matrixAt: StepMatrix, share: number): number {
  const isBelow = (x: number): boolean => growthFactor(matrixAt(x)) <= 1 + share;
  for (let from = SCAN, before = matrixAt(from); ; from += SCAN) {
    const after = matrixAt(from + SCAN);
    // A band at a resonance may be far narrower than the scan, but it has a zero of each off-diagonal entry in it.
    const zeros = [1, 2]
      .filter((i) => before[i] * after[i] <= 0)
      .map((i) => bisect((x) => matrixAt(x)[i] * before[i] > 0, from, from + SCAN));
    const suspects = zeros.length === 2 ? [(zeros[0] + zeros[1]) / 2] : [];
    const found = [...suspects, from + SCAN].find((x) => !isBelow(x));
    if (found !== undefined) return bisect(isBelow, from === SCAN ? 0 : from, found);
    before = after;
  }
}

function halfTrace({ kick, drift }: Splitting): number[] {
  const push = (to: number[], weight: number, from: number[]): number[] =>
    [0, ...from].map((term, power) => (to[power] ?? 0) + weight * term);
  const [[q], [, p]] = [
    [[1], [0]],
    [[0], [1]],
  ].map((start) =>
    kick.reduce(([position, momentum], weight, i) => {
      const kicked = push(momentum, -weight, position);
      return [push(position, drift[i], kicked), kicked];
    }, start),
  );
  return q.map((term, power) => (term + (p[power] ?? 0)) / 2);
}

export function onOscillator(matrixAt: StepMatrix, scheme?: Splitting): OscillatorStability {
  const [first, practical] = [ROUNDING, PLAIN].map((share) => firstGrowth(matrixAt, share));
  // A method that is not symplectic may gain a little at every step, however short.
  const interval = !scheme && growthFactor(matrixAt(0.7 * first)) > 1 + 1e-14 ? 0 : first;
  return {
    interval,
    practicalInterval: practical > 1.05 * interval ? practical : undefined,
    formula: scheme && ratioText("x", [halfTrace(scheme), [1]]),
  };
}
