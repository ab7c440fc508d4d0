// Tests the precision: the CPU runs the sample from start to end in f64.
import type { Outcome } from "../../driver/outcome.js";
import { CODE } from "../../driver/status.js";
import { valueAt } from "../../kernel/block.js";
import { agreementBound, isAtEvent, observedGaps, recordGap } from "./observed.js";
import { gap, statesOf, worst } from "./twin.js";
import type { Evidence } from "./windows.js";

export interface WholeRunFindings {
  readonly error: number;
  /** What differs by more than the precision and the tolerance explain. */
  readonly differing: readonly string[];
  readonly holdsUntil?: number;
}

export async function checkWholeRun(evidence: Evidence, gpu: Outcome): Promise<WholeRunFindings> {
  const { problem, engine, members, snapshots, double, scales } = evidence;
  const { absolute = 0 } = problem.tolerance ?? {};
  const bound = agreementBound(evidence);
  // A state that stays near 0 is measured against the others, or round-off alone would set it apart.
  const units = scales.map((scale) => {
    const floor = 1e-4 * worst(scale, Math.abs) + (1000 * absolute) / bound;
    return scale.map((size) => size + floor);
  });

  const held = new Float64Array(members.count);
  const departed = new Set<number>();
  let block = double.engine.program.createBlock(members);
  let reach: Float64Array = new Float64Array(members.count);
  for (const snapshot of snapshots.slice(1)) {
    // A pause at an event could fall between two fixed steps, and move all those after it.
    const paused = reach;
    reach = engine.program.elapsed(snapshot, members).map((time, m) => (isAtEvent(snapshot, m) ? paused[m] : time));
    block = await double.advance(block, members, reach);
    const expected = statesOf(block);
    statesOf(snapshot).forEach((state, m) => {
      if (isAtEvent(snapshot, m) || isAtEvent(block, m)) return;
      if (worst(state, (value, i) => gap(value, expected[m][i], units[m][i])) > bound) departed.add(m);
      if (!departed.has(m)) held[m] = reach[m];
    });
  }
  const cpu = double.engine.program.collect(await double.advance(block, members, members.span), members);

  const differing = new Set<string>();
  const observed = observedGaps(evidence, gpu, cpu);
  let [error, earliest] = [0, -1];
  for (let m = 0; m < members.count; m++) {
    if (gpu.status[m] > CODE.stopped && cpu.status[m] > CODE.stopped) continue;
    const count = gpu.saved?.count ?? 0;
    const errors = new Map<string, number>([
      ["statuses", gpu.status[m] === cpu.status[m] ? 0 : Infinity],
      ["end states", 0],
      ["saved states", 0],
    ]);
    const note = (what: string, size: number): void =>
      void errors.set(what, Math.max(errors.get(what) ?? 0, Number.isNaN(size) ? Infinity : size));
    problem.model.states.forEach((name, i) => {
      note("end states", gap(gpu.final[name][m], cpu.final[name][m], units[m][i]));
      for (let place = m * count; gpu.saved && cpu.saved && place < (m + 1) * count; place++) {
        note("saved states", gap(gpu.saved.states[name][place], cpu.saved.states[name][place], units[m][i]));
      }
    });
    for (const [name, gaps] of observed) note(name, gaps[m]);
    if (gpu.events && cpu.events) note("recorded events", recordGap(evidence, gpu.events, cpu.events, m, units[m]));
    error = Math.max(error, errors.get("end states") as number);
    for (const [what, size] of errors) {
      if (size <= bound) continue;
      differing.add(what);
      if (earliest < 0 || held[m] < held[earliest]) earliest = m;
    }
  }
  if (earliest < 0) return { error, differing: [] };
  const holdsUntil = valueAt(members.start, earliest) + valueAt(members.direction, earliest) * held[earliest];
  return { error, differing: [...differing], holdsUntil };
}
