// Whether a model is Hamiltonian, separable and variational.
import { quote } from "../../errors.js";
import { isCanonical, testForces } from "../../model/conservative.js";
import type { Model } from "../../model/model.js";
import { motionOf, whyNotSeparable } from "../../model/structure.js";
import type { Members } from "../../study/members.js";
import type { Named } from "../../study/types.js";

export interface Mechanics {
  readonly hamiltonian: boolean;
  /** It is q' = v(p), p' = F(t, q), and is written so: explicit symplectic methods can run it. */
  readonly separable: boolean;
  /** Its equations come from a Lagrangian, by Matsyuk's criterion. */
  readonly variational: boolean;
  /** For accelerations that do: the masses, with the first of each coupled group as 1. */
  readonly masses?: Named<number>;
  readonly reasons: Readonly<Record<"hamiltonian" | "separable" | "variational", string>>;
}

type Origin = Pick<Mechanics, "variational" | "masses"> & { hamiltonian: string; lagrangian: string };

const REWRITE = "write it with coordinates to use the explicit symplectic methods";

function few(texts: readonly string[]): string {
  return texts.slice(0, 6).join(", ") + (texts.length > 6 ? ", ..." : "");
}

/** Tries the first half of the states against the second, and each state against the next. */
function canonicalPairs(model: Model, members: Members): string[] | undefined {
  const { states } = model;
  if (states.length % 2 === 1) return undefined;
  const places = Array.from({ length: states.length / 2 }, (_, i) => i);
  const pairings = [
    [places, places.map((i) => i + places.length)],
    [places.map((i) => 2 * i), places.map((i) => 2 * i + 1)],
  ];
  const [q, p] = pairings.find((pairing) => isCanonical(model, pairing[0], pairing[1], members)) ?? [];
  return q?.map((place, i) => `${quote(states[place])} with ${quote(states[p[i]])}`);
}

function originOf(model: Model, members: Members): Origin {
  const lagrangian = "Hamilton's equations come from the Lagrangian p·q' − H";
  if (model.kind === "hamiltonian") return { variational: true, hamiltonian: "it is given as one", lagrangian };
  if (model.kind === "bodies")
    return {
      variational: true,
      hamiltonian: "it is a system of point masses",
      lagrangian: "the forces come from a pair potential",
    };
  const motion = motionOf(model);
  const { masses, obstacle } = motion ? testForces(model, motion, members) : {};
  if (motion && masses) {
    const equal = masses.every((mass) => mass === 1);
    const ratios = few(motion.coordinates.map((name, i) => `${Number(masses[i].toPrecision(6))} for ${quote(name)}`));
    return {
      variational: true,
      masses: Object.fromEntries(motion.coordinates.map((name, i) => [name, masses[i]])),
      hamiltonian: `it has a Lagrangian${model.kind === "first-order" ? `; ${REWRITE}` : ""}`,
      lagrangian: `it passes Matsyuk's criterion${equal ? "" : ` with masses in the ratios ${ratios}`}`,
    };
  }
  const pairs = model.kind === "first-order" ? canonicalPairs(model, members) : undefined;
  if (pairs) return { variational: true, hamiltonian: `it pairs ${few(pairs)}; ${REWRITE}`, lagrangian };
  if (motion) {
    const untested = "the forces are finite at no point near the start, so Matsyuk's criterion cannot be tested";
    return { variational: false, hamiltonian: "no Lagrangian was found", lagrangian: obstacle ?? untested };
  }
  return {
    variational: false,
    hamiltonian:
      model.states.length % 2 === 1
        ? "an odd number of states cannot be coordinates and momenta"
        : "its states, as written, are not coordinates and momenta",
    lagrangian: "as written, the equations are neither Newton's nor Hamilton's",
  };
}

export function mechanicsIn(model: Model, members: Members): Mechanics {
  const { variational, masses, hamiltonian, lagrangian } = originOf(model, members);
  const objection = whyNotSeparable(model);
  const separable = objection ?? "forces do not depend on velocities or momenta, nor velocities on coordinates";
  return {
    hamiltonian: variational,
    separable: objection === undefined,
    variational,
    masses,
    reasons: { hamiltonian, separable, variational: lagrangian },
  };
}
