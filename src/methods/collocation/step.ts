import type { Real } from "../../kernel/values.js";
import { add, axpy } from "../../kernel/vector.js";
import type { Stepper, System } from "../method.js";
import { Stages } from "../stages.js";
import { StageIteration } from "./iteration.js";
import type { Scheme } from "./scheme.js";

/** Past this growth of the step, the last one is no guide to the stages. */
const MOST_GROWTH = 11;

export function collocationStepper(system: System, scheme: Scheme, alwaysNewton: boolean): Stepper {
  const { k, size } = system;
  const count = scheme.nodes.length;
  const iteration = new StageIteration(system, scheme, alwaysNewton);
  const onward = new Stages(k, count, size, k.fields("collocation.onward", count * size));
  const lastStep = k.field("collocation.lastStep");
  const [one, nodes] = [k.real(1), k.constants(scheme.nodes)];

  /** The last step's stages, carried on. */
  const guess = (h: Real): Stages => {
    const known = h.abs().lt(lastStep.get().abs().mul(MOST_GROWTH));
    // Carried past a fast transient, a guess can lead Newton to a false root, which only an error estimate would catch.
    const trusted = system.tolerance ? known : known.and(iteration.isNewton().not());
    const growth = trusted.select(h.div(lastStep.get()), 0);
    const changes = new Stages(k, count, size);
    iteration.eachStage((stage) => {
      const x = growth.mul(nodes.at(stage));
      const horner = k.vector(size, (i) =>
        k.fold(count, 0, (total, n) => total.add(onward.get(k.index(count - 1).sub(n)).at(i)).mul(x), iteration.unroll),
      );
      changes.set(stage, horner);
    });
    return changes;
  };

  return {
    start() {
      lastStep.set(0);
      iteration.start();
    },
    step(t, y, h) {
      const changes = guess(h);
      const { data, failed } = iteration.solve(t, y, h, changes);
      const increment = data.combine(one, scheme.end);
      const next = add(k, y, increment);
      // The defect inside the step bounds the error of the whole polynomial, and so that of dense output.
      const error = (): Real => {
        const { at, value, slope, scale } = scheme.probe;
        const rates = system.rates(t.add(h.mul(at)), add(k, y, data.combine(one, value)));
        const defect = k.array(size);
        defect.assign(axpy(k, h.neg(), rates, data.combine(one, slope)));
        k.if(iteration.isNewton(), () => defect.assign(iteration.newton?.filter(defect) ?? defect));
        return system.errorNorm(defect, y, next).mul(scale ** 2);
      };
      return {
        increment,
        next,
        failed,
        error,
        dense: () => (theta) => add(k, y, data.interpolate(one, scheme.dense, theta)),
        keep() {
          iteration.eachStage((n) => onward.set(n, changes.mix(scheme.onward, n)));
          lastStep.set(h);
          iteration.keep();
        },
      };
    },
  };
}
