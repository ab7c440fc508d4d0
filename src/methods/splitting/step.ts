import type { Vec } from "../../kernel/builder.js";
import type { Real } from "../../kernel/values.js";
import { slice } from "../../kernel/vector.js";
import { mechanicsOf } from "../../model/structure.js";
import type { Stepper, System } from "../method.js";
import type { Splitting } from "./scheme.js";

/** `scheme` must be tidy. */
export function splittingStepper(system: System, scheme: Splitting): Stepper {
  const { k, size } = system;
  const { degrees, velocity, force } = mechanicsOf(system.model);
  const [kicks, drifts] = [k.constants(scheme.kick), k.constants(scheme.drift)];
  const last = scheme.kick.length - 1;
  // Where a step ends with a kick and the next begins with one, they share their force.
  const sharesForce = scheme.kick[0] !== 0 && scheme.drift[last] === 0;
  const carried = sharesForce ? k.fields("force", degrees) : undefined;
  return {
    start: (t, y) => carried?.assign(system.evaluate(force, t, y)),
    step(t, y, h) {
      // The change is summed apart from the state, for compensation. Where nothing reads it, it costs nothing.
      const [state, change] = [k.array(size), k.array(size)];
      state.assign(y);
      change.assign({ length: size, at: () => k.real(0) });
      const push = (first: number, weight: Real, rate: Vec): void =>
        k.for(0, degrees, (i) => {
          const [place, delta] = [i.add(first), h.mul(weight).mul(rate.at(i))];
          state.set(place, state.at(place).add(delta));
          change.set(place, change.at(place).add(delta));
        });
      const clock = k.variable(0);
      const forceNow = (): Vec => system.evaluate(force, t.add(h.mul(clock.get())), state);
      const kick = (weight: Real, rate: Vec): void => push(degrees, weight, rate);
      const drift = (weight: Real): void => {
        push(0, weight, system.evaluate(velocity, t, slice(k, state, degrees, degrees), degrees));
        clock.set(clock.get().add(weight));
      };

      if (scheme.kick[0] !== 0) kick(kicks.at(0), carried ?? forceNow());
      drift(drifts.at(0));
      const endsWithKick = scheme.drift[last] === 0;
      k.for(
        1,
        endsWithKick ? last : last + 1,
        (stage) => {
          kick(kicks.at(stage), forceNow());
          drift(drifts.at(stage));
        },
        k.isCheap(last * (system.cost + 2 * size)),
      );
      if (!endsWithKick) return { increment: change, next: state };
      const finalForce = forceNow();
      kick(kicks.at(last), finalForce);
      return { increment: change, next: state, keep: () => carried?.assign(finalForce) };
    },
  };
}
