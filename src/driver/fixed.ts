// The loop with a fixed step.
// Steps run in bursts with no masks and no checks. A burst that ends badly is undone and halved, until the bad step is alone.
// A save between steps is a shorter step to one side, so it has the method's order and leaves the trajectory as it is.
import type { Vec } from "../kernel/builder.js";
import type { Mask, Real } from "../kernel/values.js";
import { allFinite } from "../kernel/vector.js";
import { BLOCK } from "./counter.js";
import { Grid } from "./grid.js";
import type { Loop, Trajectory } from "./trajectory.js";

const LONGEST_BURST = 1024;

export function fixedLoop(trajectory: Trajectory): Loop {
  const { k, system, steps, direction, state, events } = trajectory;
  const grid = new Grid(trajectory);
  const { step, finalStep, saver } = grid;
  const burstLimit = k.field("burstLimit");

  const canStep = (): Mask => grid.stepsLeft().gt(0);
  const busy = (): Mask => trajectory.isHealthy().and(canStep().or(grid.saveIsHere()));

  const burst = (fuel: Real): Real => {
    const [left, toSave] = [grid.stepsLeft(), grid.stepsToSave()];
    const aside = toSave.le(0);
    const short = left.eq(1).and(finalStep.eq(step).not());
    const length = aside.select(saver?.due.at(2) ?? 0, short.select(finalStep, step));
    const wholeLeft = left.sub(finalStep.eq(step).select(0, 1));
    const room = wholeLeft
      .min(toSave)
      .min(k.real(BLOCK).sub(steps.within.get()))
      .min(burstLimit.get())
      .min(fuel)
      .max(1);
    const count = k.least(room);
    const [blocks, first] = [steps.blocks.get(), steps.within.get()];
    const h = length.mul(direction);
    const unconverged = k.variable(0);

    let [sound, stuck, swamped] = [k.mask(true), k.mask(false), k.mask(false)];
    let end!: Vec;
    k.attempt(() => {
      k.for(0, count, (i) => {
        const { t, clock } = grid.at(blocks, first.add(i.toReal()), k.real(0));
        const trial = trajectory.tryStep(t, h, aside.or(short).not());
        if (trial.step.failed) unconverged.set(trial.step.failed.select(1, unconverged.get()));
        trial.take(clock).finish();
      });
      steps.add(count.toReal());
      const y = state.load();
      end = system.blocks.get(y, 0);
      stuck = unconverged.get().gt(0);
      // A step with too many events to look at fails like any other.
      if (events) swamped = trajectory.hasStatus("max-steps");
      sound = allFinite(k, y).and(stuck.or(swamped).not());
      return sound.and(aside.not());
    });
    if (saver) k.if(aside, () => saver.write(k.vector(end.length, (i) => sound.select(end.at(i), NaN))));
    k.if(sound.or(aside).not(), () => {
      const alone = count.toReal().eq(1);
      trajectory.fail(alone, "non-finite");
      if (events) trajectory.fail(alone.and(swamped), "max-steps");
      trajectory.fail(alone.and(stuck), "no-convergence");
      burstLimit.set(count.toReal().mul(0.5).floor().max(1));
    });
    return count.toReal();
  };

  trajectory.begin(() => {
    burstLimit.set(LONGEST_BURST);
    saver?.begin();
  });
  trajectory.run(busy, (fuel) => {
    if (!saver) return burst(fuel);
    const used = k.variable(1);
    k.if(grid.saveIsHere(), () => saver.write(state.own));
    k.if(canStep().and(grid.saveIsHere().not()), () => used.set(burst(fuel)));
    return used.get();
  });

  return { busy: busy(), progress: grid.progress(), elapsed: (block, members) => grid.elapsed(block, members) };
}
