import type { Expr } from "../../formula/graph.js";
import type { Vec } from "../../kernel/builder.js";
import type { Real } from "../../kernel/values.js";
import { sum } from "../../kernel/vector.js";
import { hasTangents, positionIn } from "../../model/tangent.js";
import { either } from "../either.js";
import type { Method, Stepper, System } from "../method.js";

export interface Rule {
  readonly fast: Method;
  readonly stable: Method;
  /** How many steps the mean covers. */
  readonly window: number;
  readonly threshold: Expr;
}

const [NEITHER, FAST, STABLE] = [0, 1, 2];

export function hybridStepper(system: System, rule: Rule): Stepper {
  const { k, model } = system;
  const { window } = rule;
  const [fast, stable] = [rule.fast.stepper(system), rule.stable.stepper(system)];
  /** ‖y_n − y_(n−1)‖ of the last steps, oldest first, and how many of them there have been. */
  const [moves, known] = [k.fields("hybrid.moves", window), k.field("hybrid.known")];
  // A part can only store what it carries over inside its own branch, before the driver has accepted the step. What it
  // stored is good for the next step if no other step was tried in between, as dense output would.
  const [primed, trials] = [k.field("hybrid.primed"), k.field("hybrid.trials")];
  const length = (all: Vec): Real => {
    // Tangent vectors do not count, or observing chaos would change the trajectory.
    const x = hasTangents(model) ? k.list(model.base.states.map((_, i) => all.at(positionIn(model, 0, i)))) : all;
    return x.length === 1 ? x.at(0).abs() : sum(k, x.length, (i) => x.at(i).square()).sqrt();
  };
  return {
    switches: true,
    start(_t, _y, onlyTangents = k.mask(false)) {
      known.set(onlyTangents.select(known.get(), 0));
      primed.set(NEITHER);
    },
    step(t, y, h, whole) {
      const mean = sum(k, window, (i) => moves.at(i)).mul(1 / window);
      const threshold = system.evaluate([rule.threshold], t, y).at(0);
      const isCalm = mean.isFinite().and(threshold.isNaN().not()).and(mean.le(threshold));
      const isStable = isCalm.and(known.get().ge(window)).not();
      const take = (part: Stepper, role: number) => () => {
        k.if(primed.get().eq(role).not(), () => part.start?.(t, y));
        const step = part.step(t, y, h, whole);
        step.keep?.();
        return step;
      };
      const step = either(k, y, isStable, take(stable, STABLE), take(fast, FAST));
      primed.set(NEITHER);
      trials.set(trials.get().add(1));
      return {
        ...step,
        stable: isStable,
        keep() {
          primed.set(trials.get().eq(1).select(isStable.select(STABLE, FAST), NEITHER));
          trials.set(0);
          k.for(1, window, (i) => moves.set(i.sub(1), moves.at(i)));
          moves.set(window - 1, length(step.increment));
          known.set(known.get().add(1).min(window));
        },
      };
    },
  };
}
