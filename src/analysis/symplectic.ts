// The algebraic conditions under which a tableau is symplectic.
import { StudyError } from "../errors.js";
import { findMethod } from "../methods/registry.js";
import { isSplitting } from "../methods/splitting/index.js";
import * as schemes from "../methods/splitting/scheme.js";
import type { Splitting } from "../methods/splitting/scheme.js";
import type { MethodSpec } from "../study/method-types.js";

/** Rows may leave out trailing zeros. */
export interface ButcherTableau {
  readonly a: readonly (readonly number[])[];
  readonly b: readonly number[];
}

/** Stages Q_i = q + c_i h v + h² Σ aBar_ij f_j; then q += h v + h² Σ bBar_i f_i and v += h Σ b_i f_i. */
export interface NystromTableau {
  readonly aBar: readonly (readonly number[])[];
  readonly bBar: readonly number[];
  readonly b: readonly number[];
  readonly c: readonly number[];
}

export interface SymplecticCheck {
  readonly symplectic: boolean;
  /** The largest amount by which a condition fails. */
  readonly residual: number;
}

export interface PartitionedCheck extends SymplecticCheck {
  /** Symplectic for every Hamiltonian, not only for separable ones. */
  readonly anyHamiltonian: boolean;
}

const TOLERANCE = 1e-12;

function check(
  stages: number,
  lists: readonly (readonly unknown[])[],
  condition: (i: number, j: number) => number,
): SymplecticCheck {
  if (lists.some((list) => list.length !== stages))
    throw new StudyError(`every part of the tableau must have ${stages} stages, as b has.`);
  let residual = 0;
  for (let i = 0; i < stages; i++)
    for (let j = 0; j < stages; j++) residual = Math.max(residual, Math.abs(condition(i, j)));
  return { symplectic: residual <= TOLERANCE, residual };
}

/** A pair of tableaus, for the momenta and for the coordinates. Give one alone to test a plain Runge-Kutta method. */
export function checkPartitioned({ a, b }: ButcherTableau, coordinates: ButcherTableau = { a, b }): PartitionedCheck {
  const { a: A, b: B } = coordinates;
  const result = check(b.length, [a, A, B], (i, j) => b[i] * (A[i][j] ?? 0) + B[j] * (a[j][i] ?? 0) - b[i] * B[j]);
  return {
    ...result,
    anyHamiltonian: result.symplectic && b.every((weight, i) => Math.abs(weight - B[i]) <= TOLERANCE),
  };
}

export function checkNystrom({ aBar, bBar, b, c }: NystromTableau): SymplecticCheck {
  const side = (i: number, j: number): number => b[i] * (bBar[j] - (aBar[i][j] ?? 0));
  return check(b.length, [aBar, bBar, c], (i, j) => (i === j ? bBar[i] - b[i] * (1 - c[i]) : side(i, j) - side(j, i)));
}

/** The kicks and drifts of an explicit symplectic method. */
function splittingOf(method: MethodSpec): Splitting {
  const found = findMethod(method);
  if (isSplitting(found)) return found.scheme;
  throw new StudyError(`"${found.name}" is not made of kicks and drifts.`, { path: "method" });
}

/** The method that undoes a step of −h, ready to be a study's `method`. */
export function adjoint(method: MethodSpec): { splitting: Splitting } {
  return { splitting: schemes.adjoint(splittingOf(method)) };
}

/** Several methods in turn, each with its share of the step: equal shares unless given. */
export function compose(
  methods: readonly MethodSpec[],
  shares = methods.map(() => 1 / methods.length),
): { splitting: Splitting } {
  if (shares.length !== methods.length)
    throw new StudyError(`there are ${methods.length} methods, but ${shares.length} shares.`);
  return { splitting: schemes.compose(methods.map((method, i) => [splittingOf(method), shares[i]])) };
}

/** A method's tableaus for the momenta and for the coordinates. */
export function partitionedTableaus(method: MethodSpec): [ButcherTableau, ButcherTableau] {
  const { kick, drift } = splittingOf(method);
  return [
    { a: kick.map((_, i) => kick.slice(0, i + 1)), b: kick },
    { a: drift.map((_, i) => drift.slice(0, i)), b: drift },
  ];
}

export function nystromTableau(method: MethodSpec): NystromTableau {
  const { kick: b, drift } = splittingOf(method);
  const c = b.map((_, i) => drift.slice(0, i).reduce((total, weight) => total + weight, 0));
  return {
    b,
    c,
    bBar: b.map((weight, i) => weight * (1 - c[i])),
    aBar: c.map((node, i) => b.slice(0, i).map((weight, j) => weight * (node - c[j]))),
  };
}
