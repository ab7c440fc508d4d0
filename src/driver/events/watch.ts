// Finds the events of each step, in order, and carries out their actions.
import type { RealArray, Variable, Vec } from "../../kernel/builder.js";
import type { Mask, Real } from "../../kernel/values.js";
import { allFinite, copy } from "../../kernel/vector.js";
import type { Clock } from "../clock.js";
import { search, type Probe, type Verdict } from "../inside/search.js";
import type { StepView } from "../inside/view.js";
import { waitInput } from "../observers/wait.js";
import type { Status } from "../status.js";
import type { KernelSystem } from "../system.js";
import { Crossing, LEAST_CROWDING } from "./crossing.js";
import { jumpFormulas } from "./jump.js";
import { EventLog } from "./log.js";
import { cutsStep, type EventPlan } from "./plan.js";

/** A gap of this share of the time so far counts as none: no run could take so many jumps. */
const NO_TIME = 1e-10;
/** So many jumps in a row at a hopeless pace are a pile-up too: a ball can bounce for ever on a method's errors. */
const LONGEST_CHATTER = 1024;

/** Where a step ends that a jump or a stop may have cut short. */
export interface Cut {
  readonly happened: Mask;
  readonly share: Real;
  /** The state there, before any jump. */
  readonly state: Vec;
  /** Makes the jumps in `y`, and ends members that stop. Call it only where a cut has happened. */
  apply(t: Real, y: RealArray): void;
}

/** What a search leaves for after it. */
interface Findings {
  readonly share: Variable;
  readonly state: RealArray;
  readonly fired: readonly Variable[];
  readonly crowded: Variable;
}

export class EventWatch {
  readonly log: EventLog;
  private readonly crossings: Crossing[];
  /** 1 if an event fired in the last step. Another precision may then be just short of it. */
  private readonly recent: Variable;
  /** Present if any event can cut a step. Jumps in quick succession add to it, and at 1 they have piled up. */
  private readonly pile?: Variable;
  /** For each tangent vector, the change of the time at which the member stopped. */
  private readonly shifts?: RealArray;

  constructor(
    private readonly system: KernelSystem,
    private readonly plan: EventPlan,
    private readonly direction: Real,
    private readonly end: (where: Mask, status: Status) => void,
  ) {
    const { k, blocks, problem } = system;
    this.log = new EventLog(system, plan);
    this.crossings = plan.rules.map((rule) => new Crossing(system, rule));
    this.recent = k.field("events.recent");
    if (plan.rules.some(cutsStep)) this.pile = k.field("events.pile");
    if (problem.tangents?.directions.length) this.shifts = k.fields("events.shift", blocks.count - 1);
  }

  start(t: Real, y: Vec): void {
    for (const crossing of this.crossings) crossing.start(t, y, this.direction);
  }

  /** Notes the step's events, up to the first that cuts it. Returns nothing if none can. */
  examine(view: StepView, clock: Clock): Cut | undefined {
    const { system, crossings, pile } = this;
    const { k } = system;
    const [share, crowded, ...fired] = [1, 0, ...crossings.map(() => 0)].map((value) => k.variable(value));
    const findings = { share, crowded, fired, state: k.array(view.next.length) };
    findings.state.assign(view.next);
    this.recent.set(0);
    const glances = crossings.map((crossing) => crossing.glance(view));
    k.if(anyOf(glances.map(({ suspect }) => suspect)), () => {
      for (const { rewind } of glances) rewind();
      const gauges = crossings.map(({ gauge }) => gauge);
      this.end(
        search(system, view, gauges, (probe) => this.judge(probe, view, clock, findings)),
        "max-steps",
      );
    });
    if (!pile) return undefined;
    const firings = fired.map((flag) => flag.get().gt(0));
    const happened = anyOf(firings.filter((_, i) => cutsStep(this.plan.rules[i])));
    const isBrief = view.h.abs().le(this.hopelessGap(clock).mul(4));
    const lingers = anyOf([isBrief, ...crossings.map((crossing) => crossing.lingers())]);
    const goesOn = crowded.get().gt(0).or(happened.not().and(lingers));
    pile.set(goesOn.select(pile.get().add(crowded.get()), 0));
    return { happened, share: share.get(), state: findings.state, apply: (t, y) => this.apply(t, y, firings) };
  }

  /** At jumps this far apart, an adaptive run would use up its steps before it had gone as far again. */
  private hopelessGap({ elapsed }: Clock): Real {
    const { tolerance, study } = this.system.problem;
    return elapsed.mul(
      this.system.input("events.pace", false, () => Math.max(NO_TIME, tolerance ? 1 / study.maxSteps : 0)),
    );
  }

  private judge({ share, state, readings }: Probe, view: StepView, clock: Clock, findings: Findings): Verdict {
    const { system, log } = this;
    const { k } = system;
    const { rules } = this.plan;
    const offset = view.h.abs().mul(share);
    const verdicts = rules.map((rule, i) => {
      const { after, path, action } = rule;
      const live = after ? clock.elapsed.add(offset).ge(waitInput(system, `${path}.wait`, after)) : k.mask(true);
      // Of an event that is only counted, only the first time is wanted.
      const locates = action === "count" && !cutsStep(rule) ? live.and(log.hasNotFired(i)) : live;
      const finding = this.crossings[i].examine(
        readings[i],
        share,
        locates,
        this.crossings[i].gauge.isNearPole(view.t.add(view.h.mul(share)), state),
      );
      return { ...finding, fires: finding.crossed.and(live) };
    });
    const take = (): Mask => {
      const [blocks, within, rest] = clock.stamp;
      verdicts.forEach(({ take: moveOn, fires }, i) => {
        moveOn();
        this.recent.set(fires.select(1, this.recent.get()));
        k.if(fires, () => log.note(i, k.list([blocks, within, rest.add(offset)]), system.blocks.get(state, 0)));
      });
      const cutting = verdicts.filter((_, i) => cutsStep(rules[i]));
      if (cutting.length === 0) return k.mask(false);
      const cuts = anyOf(cutting.map(({ fires }) => fires));
      k.if(cuts, () => {
        findings.share.set(share);
        findings.state.assign(state);
        const least = offset
          .le(clock.elapsed.mul(NO_TIME))
          .select(LEAST_CROWDING, offset.le(this.hopelessGap(clock)).select(1 / LONGEST_CHATTER, 0));
        const crowding = cutting.reduce((most, each) => most.max(each.fires.select(each.crowding, 0)), least);
        // Events that merely coincide may come one at a time, so each rule gets its own allowance.
        findings.crowded.set(crowding.eq(LEAST_CROWDING).select(LEAST_CROWDING / cutting.length, crowding));
        verdicts.forEach(({ fires }, i) => findings.fired[i].set(fires.select(1, 0)));
      });
      return cuts;
    };
    return { splits: verdicts.map(({ split }) => split), take };
  }

  /** Events that coincide act in the order written, each on what the one before has left. */
  private apply(t: Real, y: RealArray, firings: readonly Mask[]): void {
    const { system, plan } = this;
    const { k } = system;
    const old = copy(k, y);
    this.end((this.pile as Variable).get().ge(1), "step-underflow");
    plan.rules.forEach((rule, i) => {
      if (!cutsStep(rule)) return;
      k.if(firings[i], () => {
        const { state, shifts } = jumpFormulas(system.problem, rule);
        if (rule.action === "stop") {
          this.shifts?.assign(system.evaluate(shifts, t, y));
          this.end(k.mask(true), "stopped");
        }
        if (rule.set.size === 0) return;
        const landed = system.evaluate(state, t, y);
        const usable = allFinite(k, landed);
        k.if(usable, () => y.assign(landed));
        this.end(usable.not(), "non-finite");
      });
    });
    if (plan.rules.every(({ set }) => set.size === 0)) return;
    const backfired = this.crossings.map((crossing, i) => crossing.resume(t, old, y, this.direction, firings[i]));
    plan.rules.forEach(({ action, set }, i) => {
      if (set.size > 0 && action !== "stop") this.end(backfired[i], "step-underflow");
    });
  }
}

function anyOf(masks: readonly Mask[]): Mask {
  return masks.reduce((a, b) => a.or(b));
}
