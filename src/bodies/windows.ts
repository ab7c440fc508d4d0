// Tests the device: the CPU repeats one turn for some of the bodies, from the GPU's own rows.
import { allocate, decodeAll } from "../kernel/block.js";
import { FORMATS, type Precision } from "../kernel/precision.js";
import { randomStream } from "../study/random.js";
import { CpuKernel } from "./cpu-kernel.js";
import { createParcelRunner } from "./cpu-runner.js";
import type { Window } from "./mover.js";
import { ROUND_OFF } from "./passes.js";
import type { Plan } from "./plan.js";

/** The bodies in a row that are repeated together. */
const STRETCH = 16;

export class WindowChecker {
  /** The largest difference so far, relative to the size of its row. */
  error = 0;
  private readonly kernels = new Map<Precision, Promise<CpuKernel>>();
  private readonly run = createParcelRunner();
  private readonly random = randomStream(0, " windows");
  private draws = 0;

  constructor(
    private readonly plan: Plan,
    private readonly precision: Precision,
  ) {}

  /** Whether the first bodies, the last, and some random ones are as round-off allows. */
  async agrees(window: Window): Promise<boolean> {
    const { plan, precision } = this;
    const { sweep, writes } = plan.passes[window.turn.pass];
    const { epsilon } = FORMATS[precision];
    const length = Math.min(STRETCH, plan.count);
    const firsts = [0, 1, this.random.uniform(this.draws++), this.random.uniform(this.draws++)].map((share) =>
      Math.round(share * (plan.count - length)),
    );
    const places = firsts.flatMap((first) => Array.from({ length }, (_, i) => first + i));
    const [before, after] = [window.before, window.after].map((rows) => decodeAll(precision, rows));
    const repeat = (twin: Precision): Promise<(row: number) => number[]> =>
      this.repeat(twin, window, before, firsts, length);
    const double = await repeat("f64");
    let single: ((row: number) => number[]) | undefined;
    for (const row of writes.filter((name) => !ROUND_OFF.includes(name)).map((name) => plan.rows.indexOf(name))) {
      const expected = double(row);
      const sizes = [...expected, ...places.map((place) => before[row * plan.count + place])].map(Math.abs);
      const size = Math.max(0, ...sizes.filter(Number.isFinite));
      // A number that the CPU cannot find either, as in a collision, proves nothing.
      const gaps = places.map((place, i) =>
        Number.isFinite(expected[i]) ? Math.abs(after[row * plan.count + place] - expected[i]) : 0,
      );
      const allowed =
        epsilon * size * (16 + (sweep ? 8 * Math.sqrt(plan.massive) : 0)) + 2 ** 10 * FORMATS.f32.smallest;
      this.error = Math.max(this.error, ...gaps.map((gap) => gap / size || 0));
      if (gaps.every((gap) => gap <= allowed)) continue;
      // Where terms cancel, the same code in f32 shows how much round-off there may honestly be.
      single ??= await repeat("f32");
      const noise = Math.max(
        ...single(row).map((value, i) => (Number.isFinite(expected[i]) ? Math.abs(value - expected[i]) : 0)),
      );
      if (Number.isFinite(noise) && !gaps.every((gap) => gap <= allowed + (32 * noise * epsilon) / FORMATS.f32.epsilon))
        return false;
    }
    return true;
  }

  /** Gives each row of the stretches, one after the other. */
  private async repeat(
    precision: Precision,
    { turn, order }: Window,
    before: Float64Array,
    firsts: readonly number[],
    length: number,
  ): Promise<(row: number) => number[]> {
    const { plan, kernels } = this;
    if (!kernels.has(precision)) kernels.set(precision, CpuKernel.compile(plan, precision, length));
    const kernel = (await kernels.get(precision)) as CpuKernel;
    const rows = allocate(precision, before.length);
    rows.set(before);
    const tasks = firsts.map((first) => ({
      bodies: kernel.pack(rows, [[first, first + length]]),
      facts: kernel.facts(order, length, first),
      steps: 1,
      probes: [],
    }));
    const [results] = this.run(
      kernel.oneTurn(turn, (row) => rows.subarray(row * plan.count, row * plan.count + plan.massive), tasks),
    );
    return (row) =>
      results.flatMap(({ bodies }) => [...bodies.subarray(row * kernel.capacity, row * kernel.capacity + length)]);
  }
}
