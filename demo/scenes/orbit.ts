// The orbit of one point of a map, solved on the CPU in the background.
import { STATUSES, type Result, type StudyChanges } from "liouville";
import type { Dimension, Numbers, Panel, Series } from "../protocol.js";
import { between, extent } from "../scale.js";
import type { Run } from "../stage/run.js";

const SAVED_VALUES = 24_000;
/** The parts of the time span for each of which the method in use is found. */
const SLICES = 160;
const LEGEND_HEIGHT = 55;

export class Orbit {
  readonly work: Promise<unknown>;
  private readonly stopping = new AbortController();
  private result?: Result;
  private stiffSlices?: boolean[];

  constructor(
    private readonly run: Run,
    private readonly ensemble: StudyChanges["ensemble"],
  ) {
    this.work = this.solve().catch((error: unknown) => this.stopping.signal.aborted || (run.failure = error));
  }

  get pending(): boolean {
    return !this.result;
  }

  stop(): void {
    this.stopping.abort();
  }

  /** `height` is in CSS pixels. */
  draw(name: string, across: string, up: string, height: number): Panel {
    const { saved, status } = this.result ?? {};
    const [x, y] = [across, up].map((label) => (label === "t" ? saved?.t : saved?.states[label]) ?? new Float64Array());
    const dimension = (label: string, values: Numbers, room = 0): Dimension => ({
      label,
      range: between({ range: extent(values) }, -0.05, 1.05 + room),
    });
    return {
      title: `${name}${status?.[0] ? `: ${STATUSES[status[0]]}` : ""}`,
      x: dimension(across, x),
      y: dimension(up, y, this.stiffSlices ? LEGEND_HEIGHT / Math.max(LEGEND_HEIGHT, height - LEGEND_HEIGHT) : 0),
      series: [...this.lines(x, y), { x: [x[0]], y: [y[0]], mark: "ring" }],
    };
  }

  private lines(x: Float64Array, y: Float64Array): Series[] {
    const { stiffSlices } = this;
    if (!stiffSlices) return [{ x, y, color: 0, width: 1.1 }];
    const isStiff = (i: number): boolean => stiffSlices[Math.floor((Math.max(0, i) * SLICES) / x.length)];
    return [false, true].map((stiff) => ({
      x,
      y: y.map((value, i) => (isStiff(i) === stiff || isStiff(i - 1) === stiff ? value : NaN)),
      color: Number(stiff),
      width: 2,
      label: stiff ? "stiff method" : "explicit method",
    }));
  }

  private async solve(): Promise<void> {
    const { run, ensemble } = this;
    const count = Math.max(2, Math.min(4000, Math.floor(SAVED_VALUES / run.plan.states.length)));
    const result = await run.solveOnCpu({ ensemble, save: { count } }, this.stopping.signal);
    if (run.switches) this.stiffSlices = await this.findStiffSlices();
    this.result = result;
  }

  /** A run reports only its whole share of stiff steps, so this one is paused and asked again and again. */
  private async findStiffSlices(): Promise<boolean[]> {
    const live = await this.run.start({ ensemble: this.ensemble, backend: "cpu", precision: "f64", save: undefined });
    try {
      const slices: boolean[] = [];
      for (let lead = 0; slices.length < SLICES;) {
        await live.advance(Math.abs(live.plan.time[1] - live.plan.time[0]) / SLICES, { signal: this.stopping.signal });
        const { steps, stableShare } = await live.read();
        // Stiff steps less explicit ones.
        const nextLead = Math.round(steps[0] * (2 * (stableShare?.[0] ?? 0) - 1));
        slices.push(nextLead > lead);
        lead = nextLead;
      }
      return slices;
    } finally {
      live.dispose();
    }
  }
}
