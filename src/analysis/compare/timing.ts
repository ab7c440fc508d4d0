// The time that a member's integration takes, without compiling, saving or observing.
import type { Problem } from "../../driver/problem.js";
import { compileEngine } from "../../run/compile.js";
import { integrate } from "../../run/integrate.js";
import type { SolveOptions } from "../../run/result.js";
import { chooseTarget } from "../../run/target.js";
import { restricted } from "../sample.js";

/** Milliseconds of repeats. The engine optimises a kernel only once it has run for a while, so a new one gets more. */
const [FIRST_REPEATS, LATER_REPEATS] = [150, 50];
/** A run is made three times at least, unless that would take longer than this. */
const LONG = 1000;
/** Members are copied until a batch takes this many milliseconds, beside which the cost of starting it is small. */
const BATCH = 4;
const MOST_COPIES = 4096;

/** Milliseconds for each member: the least of several runs. */
export async function timeOf(sample: Problem, isNewKernel: boolean, options: SolveOptions): Promise<number> {
  const { precision, lease } = await chooseTarget(sample, options.device);
  try {
    const { size } = sample.ensemble;
    // Elsewhere the number of members decides how the work is shared out, so it must stay as it is.
    const copies = !lease && sample.study.threads === 1 && !sample.model.bodies?.compact;
    const most = copies ? size * Math.ceil(MOST_COPIES / size) : size;
    const indices = Float64Array.from({ length: most }, (_, i) => i % size);
    const problem = { ...sample, ensemble: restricted(sample.ensemble, indices) };
    // The CPU cuts its members into 32 batches, and here one should hold them all.
    const engine = await compileEngine(problem, { precision, gpu: lease?.gpu, members: copies ? 32 * most : size });
    // Every run fills the SIMD lanes, or copying would favour the quick ones. Small models have the most lanes.
    const lanes = (sample.model.states.length <= 8 ? 12 : 2) * (precision === "f32" ? 4 : 2);
    let end = Math.min(most, size * Math.ceil(lanes / size));
    let [least, spent] = [Infinity, 0];
    for (let runs = 0; spent < (runs < 3 ? LONG : isNewKernel ? FIRST_REPEATS : LATER_REPEATS); runs++) {
      const started = performance.now();
      await integrate(problem, engine, { signal: options.signal, range: { first: 0, next: 0, end }, deliver() {} });
      const taken = performance.now() - started;
      // A browser's clock is coarse, and may not move during a short run.
      if (taken >= BATCH || (taken > 0 && 4 * end > most)) least = Math.min(least, taken / end);
      else if (4 * end <= most) [end, runs] = [4 * end, -1];
      spent += taken;
    }
    return least;
  } finally {
    lease?.release();
  }
}
