// What the fixed and the adaptive loop share: a member's state, its stepper, and those who watch it.
import type { MemberBlock } from "../kernel/block.js";
import type { Builder, RealArray, Variable, Vec } from "../kernel/builder.js";
import type { Mask, Real } from "../kernel/values.js";
import { add, addCompensated, copy } from "../kernel/vector.js";
import type { Step, Stepper } from "../methods/method.js";
import type { Members } from "../study/members.js";
import { Counter } from "./counter.js";
import type { Observer } from "./observers/observer.js";
import { CODE, type Status } from "./status.js";
import type { KernelSystem } from "./system.js";

/** A step that has been tried from the current state. */
export interface Trial {
  readonly step: Step;
  readonly next: Vec;
  /** Prepares dense output: the state at a share θ of the step. */
  dense(): (theta: Real) => Vec;
  /** Makes the step's end the current state, and shows the step to the observers. */
  accept(): void;
}

/** A loop over steps, as the rest of the program sees it. */
export interface Loop {
  readonly busy: Mask;
  readonly progress: Real;
  /** The time that each member has covered, as a length. */
  elapsed(block: MemberBlock, members: Members): Float64Array;
}

export class Trajectory {
  readonly k: Builder;
  readonly state: RealArray;
  readonly steps: Counter;
  readonly stepper: Stepper;
  /** The steps of the stable method, for a stepper that switches. */
  readonly stableSteps?: Counter;
  readonly observers: readonly Observer[];
  readonly startTime: Real;
  /** 1 forwards, −1 backwards. */
  readonly direction: Real;
  private readonly status: Variable;
  private readonly roundOff?: RealArray;

  constructor(
    readonly system: KernelSystem,
    compensated: boolean,
  ) {
    const { k, problem, size } = system;
    this.k = k;
    this.state = k.fields("state", size);
    this.roundOff = compensated ? k.fields("roundOff", size) : undefined;
    this.status = k.field("status");
    this.steps = new Counter(k, "steps");
    this.startTime = system.timingInput("start", (members) => members.start);
    this.direction = system.timingInput("direction", (members) => members.direction);
    this.stepper = problem.method.stepper(system);
    this.stableSteps = this.stepper.switches ? new Counter(k, "stableSteps") : undefined;
    this.observers = problem.observables.map((observable) => observable.observer(system));
  }

  isHealthy(): Mask {
    return this.status
      .get()
      .eq(CODE.ok)
      .and(this.stepper.waits?.().not() ?? this.k.mask(true));
  }

  /** Ends the lanes in `where`. */
  fail(where: Mask, status: Status): void {
    this.status.set(where.select(CODE[status], this.status.get()));
  }

  /** Runs once for each member, before its first step. */
  begin(more?: (y: Vec) => void): void {
    const { k } = this;
    const begun = k.field("begun");
    k.if(begun.get().eq(0).and(this.isHealthy()), () => {
      const y = copy(k, this.state);
      this.stepper.start?.(this.startTime, y);
      for (const observer of this.observers) observer.start?.(this.startTime, y);
      more?.(y);
      begun.set(1);
    });
  }

  /** Loops while members are busy and the call has fuel. `pass` gets the fuel left, and returns what it used. */
  run(busy: () => Mask, pass: (fuel: Real) => Real | number): void {
    const fuel = this.k.variable(this.k.fuel);
    this.k.while(
      () => busy().and(fuel.get().gt(0)),
      () => {
        const left = fuel.get();
        fuel.set(left.sub(pass(left)));
      },
      true,
    );
  }

  tryStep(t: Real, h: Real, whole: Mask): Trial {
    const { k, state, roundOff, stepper } = this;
    const y = copy(k, state);
    const step = stepper.step(t, y, h, whole);
    const [sums, errors] = [k.array(y.length), k.array(y.length)];
    k.for(0, roundOff ? y.length : 0, (i) => {
      const [total, error] = addCompensated(y.at(i), (roundOff as Vec).at(i), step.increment.at(i));
      sums.set(i, total);
      errors.set(i, error);
    });
    const next = roundOff ? sums : (step.next ?? add(k, y, step.increment));
    const shorterStep = (theta: Real): Vec => add(k, y, stepper.step(t, y, h.mul(theta), k.mask(false)).increment);
    const dense = (): ((theta: Real) => Vec) => step.dense?.() ?? shorterStep;
    const accept = (): void => {
      for (const observer of this.observers) observer.step?.({ t, h, y, next, dense });
      step.keep?.();
      if (step.stable) this.stableSteps?.add(step.stable.select(1, 0));
      state.assign(next);
      roundOff?.assign(errors);
    };
    return { step, next, dense, accept };
  }
}
