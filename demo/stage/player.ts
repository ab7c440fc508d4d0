// Plays a live ensemble at a pace that can be watched, and more slowly where the device cannot keep up.
import type { LiveEnsemble } from "liouville";
import { brief } from "../scale.js";
import type { Run } from "./run.js";

/** In milliseconds: the aim, and the most that is put up with where even one step is slow. */
const [LONGEST_ADVANCE, SLOWEST_ADVANCE] = [120, 1000];
/** Counting members reads from the GPU, so it is not done at every frame. */
const TALLY_MILLISECONDS = 1000;

export class Player {
  /** The most time that one frame may cover. It starts small, since nothing is known of the cost. */
  private stride: number;
  private counted = { steps: 0, milliseconds: 0 };
  private milliseconds = 0;
  private tallied = 0;
  private quickest = Infinity;

  /** `seconds` is how long the whole time span should take. */
  constructor(
    private readonly run: Run,
    readonly live: LiveEnsemble,
    private readonly seconds: number,
  ) {
    this.stride = live.plan.step ?? this.span / 1e6;
  }

  get span(): number {
    const [start, end] = this.live.plan.time;
    return Math.abs(end - start);
  }

  /** The time as a label, with a fixed number of decimals so that it does not jitter. */
  get clock(): string {
    const { time } = this.live;
    const decimals = 2 - Math.floor(Math.log10(this.span));
    return `t = ${Math.abs(decimals) < 7 ? time.toFixed(Math.max(0, decimals)).replace("-", "−") : brief(time)}`;
  }

  /** Covers the time that belongs to so many milliseconds of watching. Infinity goes as fast as it can. */
  async advance(milliseconds: number, wait = true): Promise<void> {
    const { live, run } = this;
    const wanted = (this.span * milliseconds) / (1000 * this.seconds);
    const started = performance.now();
    const measuring = wanted > this.stride;
    await live.advance(wanted < this.stride ? wanted : this.stride, { wait: wait || measuring, signal: run.signal });
    const spent = performance.now() - started;
    // The quickest advance is mostly copying and waiting, which a shorter stride would not save.
    if (wait || measuring) this.quickest = Math.min(this.quickest, spent);
    const allowed = Math.max(LONGEST_ADVANCE, Math.min(SLOWEST_ADVANCE, 3 * this.quickest));
    if (spent > 2 * allowed) this.stride = Math.max(live.plan.step ?? 0, this.stride / 2);
    else if (measuring && spent < allowed) this.stride *= spent < allowed / 2 ? 4 : 1.5;
    // Work that is not waited for has the whole frame to itself.
    this.milliseconds += wait || measuring ? spent : milliseconds;
    const due = this.counted.steps === 0 || performance.now() - this.tallied > TALLY_MILLISECONDS;
    if (due || live.finished) await this.tally();
  }

  async tune(values: Readonly<Record<string, number>>): Promise<void> {
    await this.live.setParameters(values);
    this.run.retune(values, this.live.plan);
  }

  async tally(): Promise<void> {
    const { steps, statuses } = await this.live.tally();
    const { milliseconds, counted } = this;
    this.run.statuses = statuses;
    if (milliseconds > counted.milliseconds)
      this.run.countWork(steps - counted.steps, milliseconds - counted.milliseconds);
    this.counted = { steps, milliseconds };
    this.tallied = performance.now();
  }
}
