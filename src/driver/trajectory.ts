// What the fixed and the adaptive loop share: a member's state, its stepper, and those who watch it.
import type { MemberBlock } from "../kernel/block.js";
import type { Builder, Variable, Vec } from "../kernel/builder.js";
import type { Mask, Real } from "../kernel/values.js";
import { add, addCompensated } from "../kernel/vector.js";
import type { Step, Stepper } from "../methods/method.js";
import type { Members } from "../study/members.js";
import type { Clock } from "./clock.js";
import { Counter } from "./counter.js";
import { EventWatch, type Cut } from "./events/watch.js";
import { partOf, type StepView } from "./inside/view.js";
import { Audience } from "./observers/audience.js";
import { StoredState } from "./state.js";
import { CODE, type Status } from "./status.js";
import type { KernelSystem } from "./system.js";
import { needsRescaling, rescale } from "./tangents/frame.js";

/** A step that has been tried from the current state. */
export interface Trial {
  readonly step: Step;
  readonly next: Vec;
  /** Prepares dense output: the state at a share θ of the step. */
  dense(): (theta: Real) => Vec;
  /** Decides to keep the step, and looks for its events. */
  take(clock: Clock): Taken;
}

/** A step that is kept, up to the first event that cuts it short. */
export interface Taken {
  /** Whether a jump or a stop ends it. */
  readonly cut: Mask;
  /** The share of the step that is kept, and the state there, before any jump. */
  readonly share: Real;
  readonly end: Vec;
  /**
   * Shows it to the observers, and moves the member on. Dense output is gone after this.
   * `isNewStep` is false for what a jump has left of a fixed step.
   */
  finish(isNewStep?: Mask): void;
}

/** A loop over steps, as the rest of the program sees it. */
export interface Loop {
  readonly busy: Mask;
  readonly progress: Real;
  /** The time that each member has covered, as a length. */
  elapsed(block: MemberBlock, members: Members): Float64Array;
  /** The steps that each member has taken, where its counter leaves one out. */
  steps?(block: MemberBlock): Float64Array;
}

export class Trajectory {
  readonly k: Builder;
  readonly state: StoredState;
  readonly steps: Counter;
  readonly stepper: Stepper;
  /** The steps of the stable method, for a stepper that switches. */
  readonly stableSteps?: Counter;
  readonly audience: Audience;
  readonly events?: EventWatch;
  readonly startTime: Real;
  /** 1 forwards, −1 backwards. */
  readonly direction: Real;
  private readonly status: Variable;

  constructor(
    readonly system: KernelSystem,
    compensated: boolean,
  ) {
    const { k, problem } = system;
    this.k = k;
    this.state = new StoredState(system, compensated);
    this.status = k.field("status");
    this.steps = new Counter(k, "steps");
    this.startTime = system.timingInput("start", (members) => members.start);
    this.direction = system.timingInput("direction", (members) => members.direction);
    this.stepper = problem.method.stepper(system);
    this.stableSteps = this.stepper.switches ? new Counter(k, "stableSteps") : undefined;
    this.audience = new Audience(system);
    this.events = problem.events && new EventWatch(system, problem.events, this.direction, this.fail.bind(this));
  }

  isHealthy(): Mask {
    return this.status
      .get()
      .eq(CODE.ok)
      .and(this.stepper.waits?.().not() ?? this.k.mask(true));
  }

  hasStatus(status: Status): Mask {
    return this.status.get().eq(CODE[status]);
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
      const y = this.state.load();
      this.stepper.start?.(this.startTime, y);
      this.audience.start(this.startTime, y);
      this.events?.start(this.startTime, y);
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
    const { k, state, stepper } = this;
    const { roundOff } = state;
    const y = state.load();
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
    const take = (clock: Clock): Taken => {
      const tried = { t, h, y, next, dense, elapsed: clock.elapsed, hasCheapDense: step.dense !== undefined };
      const cut = this.events?.examine(tried, clock);
      const view = cut ? partOf(tried, 0, cut.share, y, cut.state) : tried;
      const finish = (isNewStep = k.mask(true)): void => {
        this.audience.step(view);
        step.keep?.();
        if (step.stable) this.stableSteps?.tally(step.stable.and(isNewStep).select(1, 0));
        state.store(view.next);
        roundOff?.assign(errors);
        this.intervene(view, cut);
      };
      return { cut: cut?.happened ?? k.mask(false), share: cut?.share ?? k.real(1), end: view.next, finish };
    };
    return { step, next, dense, take };
  }

  /** Changes the state other than by a step: by a jump, or by rescaling tangent vectors. The method starts afresh. */
  private intervene({ t, h, next }: StepView, cut?: Cut): void {
    const { k, system, state, audience } = this;
    const vectors = system.problem.tangents?.orthogonal ?? 0;
    const jumps = cut?.happened ?? k.mask(false);
    k.if(vectors > 0 ? jumps.or(needsRescaling(system, next, vectors)) : jumps, () => {
      const [now, y] = [t.add(h), k.array(next.length)];
      y.assign(next);
      k.if(jumps, () => {
        cut?.apply(now, y);
        audience.jump(now, next, y);
      });
      if (vectors > 0) audience.rescale(rescale(system, y, vectors));
      state.store(y);
      // What was left to add to the state is still right where only the tangent vectors have changed.
      const { roundOff } = state;
      if (roundOff)
        k.for(0, y.length, (i) =>
          roundOff.set(
            i,
            jumps
              .not()
              .and(y.at(i).eq(next.at(i)))
              .select(roundOff.at(i), 0),
          ),
        );
      this.stepper.start?.(now, y, jumps.not());
    });
  }
}
