// Explicit symplectic methods for H = T(p) + U(q, t). A new one is an entry in coefficients.json.
import { StudyError } from "../../errors.js";
import { whyNotNewtonian, whyNotSeparable } from "../../model/structure.js";
import { constantOf, formula, list, object, validate } from "../../study/validate.js";
import type { CustomMethod, Family, Method } from "../method.js";
import published from "./coefficients.json" with { type: "json" };
import { fromNystrom, tidy, type Splitting } from "./scheme.js";
import { splittingStepper } from "./step.js";

export interface SplittingMethod extends Method {
  readonly scheme: Splitting;
}

interface Entry extends Splitting, Pick<Method, "name" | "aliases" | "order" | "credit"> {
  /** False for a Runge-Kutta-Nyström method, which has its order only where T is quadratic in p. */
  readonly anyKineticEnergy: boolean;
}

function splittingMethod({ kick, drift, anyKineticEnergy, ...facts }: Entry): SplittingMethod {
  const scheme = tidy({ kick, drift });
  const startsWithForce = scheme.kick[0] !== 0 && scheme.drift.at(-1) !== 0;
  return {
    ...facts,
    scheme,
    family: anyKineticEnergy ? "splitting" : "symplectic RKN",
    evaluations: scheme.kick.length - (startsWithForce ? 0 : 1),
    symplectic: true,
    fits: anyKineticEnergy ? "separable" : "separable, constant masses",
    misfit: anyKineticEnergy ? whyNotSeparable : whyNotNewtonian,
    stepper: (system) => splittingStepper(system, scheme),
  };
}

export function isSplitting(method: Method): method is SplittingMethod {
  return "scheme" in method;
}

/** A user's method, given as two lists of equal length. Those in `weights` must sum to 1. */
function custom(keys: [string, string], weights: string[], toEntry: (a: number[], b: number[]) => Entry): CustomMethod {
  const schema = object(Object.fromEntries(keys.map((key) => [key, list(formula)])));
  return {
    schema,
    build(spec, path) {
      const given = validate(schema, spec, path);
      const [a, b] = keys.map((key) => {
        const values = given[key].map((value, i) => constantOf(value, `${path}.${key}[${i}]`));
        const total = values.reduce((sum, value) => sum + value);
        if (!weights.includes(key) || Math.abs(total - 1) <= 1e-9) return values;
        const reason = `these sum to ${total}, not to 1, so the method would solve other equations. Check them, or give more digits.`;
        throw new StudyError(reason, { path: `${path}.${key}` });
      });
      if (a.length === b.length) return splittingMethod(toEntry(a, b));
      throw new StudyError(`${keys[0]} has ${a.length} entries, but ${keys[1]} has ${b.length}. Pad with 0.`, { path });
    },
  };
}

const credit = "the study's own";

export const splitting: Family = {
  methods: published.map(splittingMethod),
  custom: {
    splitting: custom(["kick", "drift"], ["kick", "drift"], (kick, drift) => ({
      name: "splitting",
      credit,
      anyKineticEnergy: true,
      kick,
      drift,
    })),
    rkn: custom(["b", "c"], ["b"], (b, c) => ({ name: "rkn", credit, anyKineticEnergy: false, ...fromNystrom(b, c) })),
  },
};
