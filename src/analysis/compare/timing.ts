// The time that a study's integration takes, without compiling, saving or observing.
import type { Problem } from "../../driver/problem.js";
import { compileEngine } from "../../run/compile.js";
import { integrate } from "../../run/integrate.js";
import type { SolveOptions } from "../../run/result.js";
import { chooseTarget } from "../../run/target.js";

/** Milliseconds of repeats. The engine optimises a kernel only once it has run for a while, so a new one gets more. */
const [FIRST_REPEATS, LATER_REPEATS] = [150, 25];
/** A run is made three times at least, unless that would take longer than this. */
const LONG = 1000;

/** The least of several runs, in milliseconds. */
export async function timeOf(problem: Problem, isNewKernel: boolean, options: SolveOptions): Promise<number> {
  const { precision, lease } = await chooseTarget(problem, options.device);
  try {
    const members = problem.ensemble.size;
    const engine = await compileEngine(problem, { precision, gpu: lease?.gpu, members });
    const range = { first: 0, next: 0, end: members };
    let [least, spent] = [Infinity, 0];
    for (let runs = 0; spent < (runs < 3 ? LONG : isNewKernel ? FIRST_REPEATS : LATER_REPEATS); runs++) {
      const started = performance.now();
      await integrate(problem, engine, { signal: options.signal, range, deliver() {} });
      const taken = performance.now() - started;
      // A browser's clock is coarse, and may not move during a short run.
      if (taken > 0) least = Math.min(least, taken);
      spent += taken;
    }
    return least;
  } finally {
    lease?.release();
  }
}
