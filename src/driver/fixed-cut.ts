// The loop with a fixed step, for studies whose events jump or stop. Each pass is one step, or what a jump has left of one,
// so the steps stay on their grid. Saves come from dense output, since a step to one side could miss a jump.
import type { Mask } from "../kernel/values.js";
import { allFinite } from "../kernel/vector.js";
import { Grid } from "./grid.js";
import type { Loop, Trajectory } from "./trajectory.js";

const MOST_JUMPS_IN_STEP = 2 ** 16;

export function cutFixedLoop(trajectory: Trajectory): Loop {
  const { k, steps, direction, state } = trajectory;
  const grid = new Grid(trajectory);
  const { step, finalStep, saver } = grid;
  // The time covered in the step in hand, and the jumps in it.
  const [partial, jumps] = [k.field("partial"), k.field("partial.jumps")];
  const busy = (): Mask => trajectory.isHealthy().and(grid.stepsLeft().gt(0));

  trajectory.begin(() => {
    saver?.begin();
    if (saver) k.while(grid.saveIsHere.bind(grid), () => saver.write(state.own));
  });
  trajectory.run(busy, () => {
    const [from, full] = [partial.get(), grid.stepsLeft().eq(1).select(finalStep, step)];
    const length = full.sub(from);
    const { t, clock } = grid.at(steps.blocks.get(), steps.within.get(), from);
    const trial = trajectory.tryStep(t, length.mul(direction), length.eq(step));
    const stuck = trial.step.failed ?? k.mask(false);
    const sound = allFinite(k, trial.next).and(stuck.not());
    k.if(sound.not(), () => {
      trajectory.fail(stuck.not(), "non-finite");
      trajectory.fail(stuck, "no-convergence");
    });
    k.if(sound, () => {
      const { share, end, finish } = trial.take(clock);
      const to = from.add(length.mul(share));
      const isDone = share.eq(1).or(to.ge(full));
      if (saver) {
        const isInside = (): Mask =>
          grid
            .stepsToSave()
            .le(0)
            .and(isDone.or(saver.due.at(2).le(to)));
        const isAtEnd = (): Mask => isDone.and(grid.stepsToSave().eq(1)).and(saver.due.at(2).eq(0));
        k.if(isInside(), () => {
          const stateAt = trial.dense();
          k.while(isInside, () => {
            const theta = saver.due.at(2).sub(from).div(length);
            saver.writeEither(theta.ge(share), end, stateAt(theta));
          });
        });
        k.while(isAtEnd, () => saver.write(trajectory.system.blocks.get(end, 0)));
      }
      finish(jumps.get().eq(0));
      steps.add(isDone.select(1, 0));
      partial.set(isDone.select(0, to));
      jumps.set(isDone.select(0, jumps.get().add(1)));
      trajectory.fail(jumps.get().gt(MOST_JUMPS_IN_STEP), "max-steps");
    });
    return 1;
  });

  return {
    busy: busy(),
    progress: grid.progress(),
    elapsed: (block, members) => grid.elapsed(block, members).map((time, m) => time + block.get("partial", m)),
    steps: (block) => steps.read(block).map((taken, m) => taken + Number(block.get("partial", m) > 0)),
  };
}
