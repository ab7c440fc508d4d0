// The linear stability of any method.
import { StudyError } from "../../errors.js";
import type { Method } from "../../methods/method.js";
import { findMethod } from "../../methods/registry.js";
import type { NystromMethod } from "../../methods/runge-kutta/nystrom.js";
import { isSplitting } from "../../methods/splitting/index.js";
import type { MethodSpec } from "../../study/method-types.js";
import { amplificationOf } from "./amplification.js";
import {
  nystromMatrix,
  onOscillator,
  splittingMatrix,
  type OscillatorStability,
  type StepMatrix,
} from "./oscillator.js";
import { splittingOrder } from "./splitting-order.js";
import { onTestEquation, type TestEquationStability } from "./test-equation.js";

/** A method has at most one of `testEquation`, `oscillator` and `parts`. */
export interface Stability {
  readonly method: string;
  /** Absent if it varies. */
  readonly order?: number;
  /** The verdict in a few words, such as "A(79.44°)-stable". */
  readonly summary: string;
  readonly notes: readonly string[];
  /** On y' = λy. */
  readonly testEquation?: TestEquationStability;
  /** On q'' = −ω²q, for explicit methods that need coordinates and momenta. */
  readonly oscillator?: OscillatorStability;
  /** The methods that it switches among. */
  readonly parts?: readonly (Stability & { readonly role: string })[];
}

export function stepMatrixOf(method: Method): StepMatrix | undefined {
  if (isSplitting(method)) return splittingMatrix(method.scheme);
  return "nystrom" in method ? nystromMatrix((method as NystromMethod).nystrom) : undefined;
}

const figure = (x: number): string => String(Number(x.toPrecision(5)));

function summarise({ lStable, aStable, angle, realInterval }: TestEquationStability): string {
  if (aStable) return lStable ? "L-stable" : "A-stable";
  if (angle === undefined) return `stable on the real axis for −${figure(realInterval)} ≤ z ≤ 0`;
  // An angle just short of a right one must not read as 90.
  const decimals = Math.max(2, Math.ceil(-Math.log10(90 - angle)));
  return `A(${angle.toFixed(decimals)}°)-stable`;
}

export function stabilityOfMethod(method: Method): Stability {
  const { name, order, stabilityNote, parts } = method;
  const notes = stabilityNote ? [stabilityNote] : [];
  if (parts) {
    const described = Object.entries(parts).map(([role, part]) => {
      const own = stabilityOfMethod(part);
      return { role, ...own, notes: own.notes.filter((note) => note !== stabilityNote) };
    });
    return {
      method: name,
      order,
      summary: "each step is as stable as the part that takes it",
      notes,
      parts: described,
    };
  }
  const matrixAt = stepMatrixOf(method);
  if (matrixAt) {
    const scheme = isSplitting(method) ? method.scheme : undefined;
    const oscillator = onOscillator(matrixAt, scheme);
    const summary =
      oscillator.interval > 0
        ? `stable on the harmonic oscillator for ωh < ${figure(oscillator.interval)}`
        : "weakly unstable on the harmonic oscillator";
    if (order !== undefined || !scheme) return { method: name, order, summary, notes, oscillator };
    const [general, quadratic] = [false, true].map((isQuadratic) => splittingOrder(scheme, isQuadratic));
    const isNystrom = name === "rkn";
    if (quadratic > general && !isNystrom)
      notes.push(`Its order is ${quadratic} where the kinetic energy is quadratic.`);
    return { method: name, order: isNystrom ? quadratic : general, summary, notes, oscillator };
  }
  const R = amplificationOf(method);
  if (!R) return { method: name, order, summary: "no linear test problem applies to it", notes };
  const testEquation = onTestEquation(R);
  if (testEquation.leftPoles.length > 0 && testEquation.angle)
    notes.push("With poles in the left half-plane, it suits stiff decay and not stiff oscillation.");
  return { method: name, order, summary: summarise(testEquation), notes, testEquation };
}

export function methodFor(spec: unknown): Method {
  if (spec !== "auto") return findMethod(spec);
  throw new StudyError('"auto" chooses by the study. "liouville check STUDY" names its choice.', { path: "method" });
}

/** The order and the linear stability of a method: a name, or a table as in a study. */
export function stabilityOf(method: MethodSpec): Stability {
  return stabilityOfMethod(methodFor(method));
}
