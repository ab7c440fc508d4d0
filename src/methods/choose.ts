// Picks the method for `auto`, and refuses one that does not fit the study.
import { quote, StudyError } from "../errors.js";
import type { Model } from "../model/model.js";
import { whyNoPotential, whyNotNewtonian, whyNotSeparable } from "../model/structure.js";
import type { Members } from "../study/members.js";
import type { Method } from "./method.js";
import { findMethod } from "./registry.js";
import { switchingMethod } from "./switching/index.js";

export interface Tolerance {
  readonly relative: number;
  readonly absolute: number;
}

/** What the choice of a method rests on. */
export interface Situation {
  readonly model: Model;
  /** Absent when the step is fixed. */
  readonly tolerance?: Tolerance;
  /** Whether the study itself sets a tolerance. */
  readonly toleranceGiven: boolean;
  /** A few members, from all over the ensemble. */
  readonly members: Members;
}

export interface MethodChoice {
  readonly method: Method;
  /** Why `auto` chose it. */
  readonly reason?: string;
  readonly warnings: readonly string[];
}

export function chooseMethod(spec: unknown, situation: Situation): MethodChoice {
  if (spec === "auto") return { ...automatic(situation), warnings: [] };
  const method = findMethod(spec);
  const misfit = method.misfit?.(situation.model);
  if (misfit) {
    const other = automatic(situation).method.name;
    throw new StudyError(`${quote(method.name)} does not fit this model: ${misfit}. Use ${quote(other)}.`, {
      path: "method",
    });
  }
  if (situation.tolerance && method.errorOrder === undefined) {
    const remedy = situation.toleranceGiven ? "Give a step and no tolerance" : "Give a step";
    const reason = `${quote(method.name)} takes fixed steps. ${remedy}, or use ${quote(automatic(situation).method.name)}.`;
    throw new StudyError(reason, { path: situation.toleranceGiven ? "tolerance" : "step" });
  }
  const obstacle = method.symplectic && whyNoPotential(situation.model, situation.members);
  const pointless =
    obstacle &&
    `${quote(method.name)} is symplectic, but the forces have no potential: ${obstacle}. Its results hold, but no energy is conserved.`;
  const own = method.warning?.(situation.model, situation.tolerance ? undefined : situation.members);
  return { method, warnings: [own, pointless].flatMap((warning) => warning || []) };
}

function automatic({ model, tolerance, members }: Situation): { method: Method; reason: string } {
  const pick = (name: string, reason: string): { method: Method; reason: string } => ({
    method: findMethod(name),
    reason,
  });
  if (tolerance) {
    const explicit =
      (tolerance.relative || tolerance.absolute) < 1e-8
        ? pick("dop853", "the step is adaptive, and a tight tolerance favours a high order")
        : pick("tsit5", "the step is adaptive, and the tolerance is moderate");
    const stable = findMethod("rodas-5p");
    if (model.kind === "bodies" || stable.misfit?.(model)) return explicit;
    return {
      method: switchingMethod(explicit.method, stable),
      reason: `${explicit.reason}; a member takes ${stable.name} while it is stiff`,
    };
  }
  if (!whyNotSeparable(model) && !whyNoPotential(model, members)) {
    return whyNotNewtonian(model)
      ? pick("blanes-moan-4", "the step is fixed and the Hamiltonian is separable, so a symplectic method fits")
      : pick("blanes-moan-rkn-4", "the step is fixed and the forces have a potential, so a symplectic method fits");
  }
  if (model.kind === "hamiltonian")
    return pick(
      "gauss-6",
      "the step is fixed and the Hamiltonian is not separable, so a symplectic method must be implicit",
    );
  return pick("tsit5", "the step is fixed, and the model is not a separable conservative one");
}
