// What both loops with a fixed step share: where the steps and the saves fall.
import { expand, mapColumns, type Column, type MemberBlock } from "../kernel/block.js";
import type { Mask, Real } from "../kernel/values.js";
import type { Members } from "../study/members.js";
import type { Clock } from "./clock.js";
import { BLOCK, countInput, countPart, type Count } from "./counter.js";
import { Saver, type Schedule } from "./saver.js";
import { countSteps, lastStep, locate } from "./step-plan.js";
import type { Trajectory } from "./trajectory.js";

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

export class Grid {
  readonly step: Real;
  /** The length of the step that lands on the end. */
  readonly finalStep: Real;
  /** A save is due after a count of steps (two parts), and a rest of time. */
  readonly saver?: Saver;
  private readonly total: Count;

  constructor(private readonly trajectory: Trajectory) {
    const { system } = trajectory;
    const { problem } = system;
    const varies = problem.timingVaries || system.reachVaries;
    this.step = system.timingInput("step", (members) => members.step);
    this.total = countInput(system, "total", varies, stepsToReach);
    this.finalStep = system.input("finalStep", varies, (m) => mapColumns([m.reach, m.step, m.start], lastStep));
    this.saver = problem.saves && new Saver(system, problem.saves, SCHEDULE);
  }

  stepsLeft(): Real {
    return this.trajectory.steps.until(this.total);
  }

  stepsToSave(): Real {
    const { saver, trajectory } = this;
    return saver ? trajectory.steps.until([saver.due.at(0), saver.due.at(1)]) : trajectory.k.real(NEVER);
  }

  saveIsHere(): Mask {
    const { saver, trajectory } = this;
    return saver ? this.stepsToSave().le(0).and(saver.due.at(2).eq(0)) : trajectory.k.mask(false);
  }

  /** The time and the clock at `rest` after step number blocks·BLOCK + within. */
  at(blocks: Real, within: Real, rest: Real): { t: Real; clock: Clock } {
    const { startTime, direction } = this.trajectory;
    const [signedStep, before] = [this.step.mul(direction), blocks.mul(BLOCK)];
    return {
      t: startTime.add(before.mul(signedStep)).add(within.mul(signedStep)).add(rest.mul(direction)),
      clock: { elapsed: before.add(within).mul(this.step).add(rest), stamp: [blocks, within, rest] },
    };
  }

  progress(): Real {
    const [blocks, within] = this.total;
    return this.trajectory.steps.value().div(blocks.mul(BLOCK).add(within).max(1));
  }

  /** The time that each member's finished steps cover. */
  elapsed(block: MemberBlock, members: Members): Float64Array {
    const covered = (taken: number, all: number, h: number, reach: number): number =>
      taken >= all ? reach : taken * h;
    const taken = this.trajectory.steps.read(block);
    return expand(mapColumns([taken, stepsToReach(members), members.step, members.reach], covered), block.count);
  }
}
