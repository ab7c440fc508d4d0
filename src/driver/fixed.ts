// The loop with a fixed step.
// Steps run in bursts with no masks and no checks. A burst that ends badly is undone and halved, until the bad step is alone.
// A save between steps is a shorter step to one side, so it has the method's order and leaves the trajectory as it is.
import { expand, mapColumns, type Column } from "../kernel/block.js";
import type { Mask, Real } from "../kernel/values.js";
import { allFinite, copy } from "../kernel/vector.js";
import type { Members } from "../study/members.js";
import { BLOCK, countInput, countPart } from "./counter.js";
import { Saver, type Schedule } from "./saver.js";
import { countSteps, lastStep, locate } from "./step-plan.js";
import type { Loop, Trajectory } from "./trajectory.js";

const LONGEST_BURST = 1024;
/** More steps than any run has. */
const NEVER = 2 ** 50;

const stepsToReach = ({ reach, step, start }: Members): Column => mapColumns([reach, step, start], countSteps);

function locateSave(elapsed: Column, { span, step, start }: Members, part: "steps" | "rest"): Column {
  return mapColumns([elapsed, span, step, start], (since, length, h, t0) => {
    if (!(since < Infinity)) return part === "steps" ? NEVER : 0;
    return (since === length ? { steps: countSteps(length, h, t0), rest: 0 } : locate(since, h, t0))[part];
  });
}

const SCHEDULE: Schedule = [
  (elapsed, members) => countPart(locateSave(elapsed, members, "steps"), false),
  (elapsed, members) => countPart(locateSave(elapsed, members, "steps"), true),
  (elapsed, members) => locateSave(elapsed, members, "rest"),
];

export function fixedLoop(trajectory: Trajectory): Loop {
  const { k, system, steps, direction, stepper } = trajectory;
  const { problem } = system;
  const reachVaries = problem.timingVaries || system.reachVaries;
  const step = system.timingInput("step", (members) => members.step);
  const total = countInput(system, "total", reachVaries, stepsToReach);
  const finalStep = system.input("finalStep", reachVaries, (m) => mapColumns([m.reach, m.step, m.start], lastStep));
  const saver = problem.saves && new Saver(system, problem.saves, SCHEDULE);
  const burstLimit = k.field("burstLimit");

  const stepsToSave = (): Real => (saver ? steps.until([saver.due.at(0), saver.due.at(1)]) : k.real(NEVER));
  const saveIsHere = (): Mask => (saver ? stepsToSave().le(0).and(saver.due.at(2).eq(0)) : k.mask(false));
  const canStep = (): Mask => steps.until(total).gt(0);
  const busy = (): Mask => trajectory.isHealthy().and(canStep().or(saveIsHere()));

  const burst = (fuel: Real): Real => {
    const [left, toSave] = [steps.until(total), stepsToSave()];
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
    const count = stepper.singleSteps ? k.index(1) : k.least(room);
    const signedStep = step.mul(direction);
    const blockStart = trajectory.startTime.add(steps.blocks.get().mul(BLOCK).mul(signedStep));
    const first = steps.within.get();
    const h = length.mul(direction);
    const unconverged = k.variable(0);

    let [sound, stuck, end] = [k.mask(true), k.mask(false), copy(k, trajectory.state)];
    k.attempt(() => {
      k.for(0, count, (i) => {
        const trial = trajectory.tryStep(
          blockStart.add(first.add(i.toReal()).mul(signedStep)),
          h,
          aside.or(short).not(),
        );
        if (trial.step.failed) unconverged.set(trial.step.failed.select(1, unconverged.get()));
        trial.accept();
      });
      steps.add(count.toReal());
      end = copy(k, trajectory.state);
      stuck = unconverged.get().gt(0);
      sound = allFinite(k, end).and(stuck.not());
      return sound.and(aside.not());
    });
    if (saver) k.if(aside, () => saver.write(k.vector(end.length, (i) => sound.select(end.at(i), NaN))));
    k.if(sound.or(aside).not(), () => {
      const alone = count.toReal().eq(1);
      trajectory.fail(alone, "non-finite");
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
    k.if(saveIsHere(), () => saver.write(trajectory.state));
    k.if(canStep().and(saveIsHere().not()), () => used.set(burst(fuel)));
    return used.get();
  });

  return {
    busy: busy(),
    progress: steps.value().div(total[0].mul(BLOCK).add(total[1]).max(1)),
    elapsed(block, members) {
      const covered = (taken: number, all: number, h: number, reach: number): number =>
        taken >= all ? reach : taken * h;
      return expand(
        mapColumns([steps.read(block), stepsToReach(members), members.step, members.reach], covered),
        block.count,
      );
    },
  };
}
