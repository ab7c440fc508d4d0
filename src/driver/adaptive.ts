// The loop with an adaptive step. Its clock is the time since the start; in f32, as a compensated pair.
import { expand, mapColumns } from "../kernel/block.js";
import type { Vec } from "../kernel/builder.js";
import type { Mask, Real } from "../kernel/values.js";
import { addCompensated, allFinite } from "../kernel/vector.js";
import { Controller, firstStep } from "./controller.js";
import { countInput } from "./counter.js";
import { Saver, type Schedule } from "./saver.js";
import type { Loop, Trajectory } from "./trajectory.js";

type Time = readonly [high: Real, low: Real];

export function adaptiveLoop(trajectory: Trajectory): Loop {
  const { k, system, steps, direction, stepper } = trajectory;
  const { problem } = system;
  const order = problem.method.errorOrder as number;
  const reach = system.splitInput("reach", problem.timingVaries || system.reachVaries, (members) => members.reach);
  const maxSteps = countInput(system, "maxSteps", false, () => problem.study.maxSteps);
  const [clock, proposal] = [k.fields("clock", 2), k.field("proposal")];
  const controller = new Controller(k);
  const schedule: Schedule = [
    (elapsed) => mapColumns([elapsed], (since) => (since < Infinity ? since : k.format.largest)),
    (elapsed) => (k.precision === "f32" ? system.splitPart(elapsed, true) : 0),
  ];
  const saver = problem.saves && new Saver(system, problem.saves, schedule);

  const between = ([high, low]: Time, [laterHigh, laterLow]: Time): Real =>
    laterHigh.sub(high).pin().add(laterLow.sub(low));
  const paired = k.precision === "f32";
  const timeIn = (pair: Vec): Time => [pair.at(0), paired ? pair.at(1) : k.real(0)];
  const now = (): Time => timeIn(clock);
  const saveTime = ({ due }: Saver): Time => timeIn(due);
  const busy = (): Mask => trajectory.isHealthy().and(between(now(), reach).gt(0));

  trajectory.begin((y) => {
    const slope = stepper.slope?.() ?? system.rates(trajectory.startTime, y);
    const span = system.timingInput("span", (members) => members.span);
    trajectory.fail(allFinite(k, slope).not().and(span.gt(0)), "non-finite");
    const given = problem.timing.step && system.timingInput("step", (members) => members.step);
    proposal.set(given ?? firstStep(system, trajectory.startTime, y, slope, direction, span, order));
    controller.begin();
    if (!saver) return;
    saver.begin();
    k.while(
      () => saver.due.at(0).le(0),
      () => saver.write(system.blocks.get(y, 0)),
    );
  });

  trajectory.run(busy, () => {
    const from = now();
    const [left, wanted] = [between(from, reach), proposal.get()];
    // Stretching by 1% avoids a sliver of a last step.
    const lands = wanted.mul(1.01).ge(left);
    // Without a pair, the step is rounded to one that the clock can add exactly.
    const length = lands.select(left, paired ? wanted : from[0].add(wanted).sub(from[0]));
    const t = trajectory.startTime.add(from[0].mul(direction));
    const { step, next, dense, take } = trajectory.tryStep(t, length.mul(direction), k.mask(false));
    const estimate = (step.error as () => Real)();
    const stuck = step.failed ?? k.mask(false);
    const finite = allFinite(k, next).and(estimate.isFinite());
    const usable = finite.and(stuck.not());
    const accepted = usable.and(estimate.le(1));
    // A failed iteration halves the step, or thereabouts; leaving the domain cuts it as far as may be.
    const error = usable.select(estimate, stuck.select(3 ** order, 1e30));
    const factor = k.roughly(() => controller.factor(error, step.errorOrder ?? k.real(order), accepted));
    const scaled = length.mul(step.factor ? usable.select(step.factor(), factor) : factor);
    // A step that was cut to land says little of the next, should the end move on.
    const nextLength = accepted.and(lands).select(wanted, scaled.min(k.format.largest / 2));
    proposal.set(nextLength);

    const shortest = (): Real => from[0].mul(k.precision === "f64" ? 2 ** -50 : 2 ** -43).max(4 * k.format.smallest);
    k.if(accepted, () => {
      const { cut, share, end, finish } = take({ elapsed: from[0], stamp: [k.real(0), ...from] });
      const [covered, arrives] = [length.mul(share), lands.and(share.eq(1))];
      const moved = paired ? addCompensated(...from, covered) : [from[0].add(covered), from[1]];
      const to: Time = [arrives.select(reach[0], moved[0]), arrives.select(reach[1], moved[1])];
      const saveIsDue = (): Mask => (saver ? between(saveTime(saver), to).ge(0) : k.mask(false));
      k.if(saveIsDue(), () => {
        const stateAt = dense();
        k.while(saveIsDue, () => {
          const due = saveTime(saver as Saver);
          const [inside, atEnd] = [stateAt(between(from, due).div(length)), between(due, to).eq(0)];
          saver?.writeEither(atEnd, end, inside);
        });
      });
      finish();
      // Steps follow the gaps between jumps, since a jump is located only to a share of its step.
      k.if(cut, () => proposal.set(nextLength.min(covered.mul(4).max(length.mul(0.25)).max(shortest()))));
      clock.assign(k.list(paired ? to : [to[0]]));
      steps.tally(k.real(1));
    });

    const [underflow, exhausted] = [nextLength.le(shortest()), steps.until(maxSteps).le(0)];
    k.if(underflow.or(exhausted), () => {
      const unfinished = busy();
      trajectory.fail(unfinished, "max-steps");
      trajectory.fail(unfinished.and(underflow), "step-underflow");
      trajectory.fail(unfinished.and(underflow).and(finite.not()), "non-finite");
      trajectory.fail(unfinished.and(underflow).and(stuck), "no-convergence");
    });
    return 1;
  });

  return {
    busy: busy(),
    progress: reach[0].gt(0).select(clock.at(0).div(reach[0]), 1),
    elapsed(block, members) {
      // The kernel holds the reach rounded to its precision. A member that is there has covered all of it.
      const near = k.precision === "f64" ? 0 : 2 ** -46;
      const covered = (high: number, low: number, all: number): number =>
        high + low >= all * (1 - near) ? all : high + low;
      return expand(mapColumns([block.read("clock", 0), block.read("clock", 1), members.reach], covered), block.count);
    },
  };
}
