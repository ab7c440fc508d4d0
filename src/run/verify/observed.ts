// Compares the observables and events of two runs of the same members.
import { watched } from "../../driver/inside/watched.js";
import type { Observable } from "../../driver/observers/observer.js";
import type { Events, Outcome } from "../../driver/outcome.js";
import type { Problem } from "../../driver/problem.js";
import { Program } from "../../driver/program.js";
import { CODE } from "../../driver/status.js";
import { expand, valueAt, type MemberBlock } from "../../kernel/block.js";
import type { Members } from "../../study/members.js";
import type { Engine } from "../engine.js";
import { gap, worst } from "./twin.js";

interface Setting {
  readonly problem: Problem;
  readonly engine: Engine;
  readonly members: Members;
  /** For each member, the largest size of each state. */
  readonly scales: readonly Float64Array[];
}

type Summary = Pick<Outcome, "t" | "observed">;

/** The relative gap that the precision and the tolerance explain. */
export function agreementBound({ problem, engine }: Setting): number {
  const relative = problem.tolerance?.relative ?? 0;
  return Math.min(1e-2, Math.max(engine.facts.precision === "f32" ? 1e-3 : 1e-8, 1000 * relative));
}

/** An event has fired in the member's last step, so another precision may be just short of it. */
export function isAtEvent(block: MemberBlock, member: number): boolean {
  return block.has("events.recent") && block.get("events.recent", member) > 0;
}

/** For each member, the size of a column against which a value near 0 is measured. */
function floorOf({ problem, members, scales }: Setting, { scale }: Observable, column: number, t: Float64Array) {
  if (!scale) return t.map(() => 1);
  if ("timePowers" in scale)
    return t.map((time, m) => Math.abs(time - valueAt(members.start, m)) ** scale.timePowers[column]);
  const { model } = problem;
  // The sums over a compact system of bodies have no values on the host.
  if (model.bodies?.compact) return t.map(() => 0);
  const { size } = watched(model, scale.like);
  const largest = model.states.map((name, i) => [name, Float64Array.from(scales, (sizes) => sizes[i])] as const);
  const [atStart, atLargest] = [undefined, new Map([...largest, ["t", t]])].map((values) =>
    expand(members.evaluate([size], values)[0], members.count).map((x) => (Number.isFinite(x) ? x : 0)),
  );
  return atStart.map((x, m) => Math.max(x, atLargest[m]));
}

/** For each column but those that measure the run's own error, each member's relative gap. */
export function observedGaps(setting: Setting, gpu: Summary, cpu: Summary): Map<string, Float64Array> {
  const compared = setting.problem.observables.filter(({ measuresError }) => !measuresError);
  return new Map(
    compared.flatMap((observable) =>
      observable.columns.map((name, column) => {
        const { scale } = observable;
        const root = scale && "like" in scale && scale.squared ? Math.sqrt : (x: number): number => x;
        const gaps = floorOf(setting, observable, column, cpu.t).map((floor, m) => {
          const [found, expected] = [gpu, cpu].map(({ observed }) => root(observed[name][m]));
          const size = gap(found, expected, Math.max(floor, Math.abs(expected)));
          return Number.isNaN(size) ? Infinity : size;
        });
        return [name, gaps] as const;
      }),
    ),
  );
}

type Run = readonly [Engine, MemberBlock];

/** The members whose observables part by so many times the bound, over a short window that two runs began alike. */
export function observedApart(setting: Setting, first: Run, second: Run, bounds: number): Set<number> {
  // The kernels of large systems of bodies cannot say what they have observed so far.
  const [found, expected] = [first, second].map(([{ program }, block]) =>
    program instanceof Program ? program.summarise(block, setting.members) : undefined,
  );
  if (!found || !expected) return new Set();
  // Each run is held to its own precision.
  const limit = bounds * agreementBound({ ...setting, engine: first[0] });
  const columns = [...observedGaps(setting, found, expected).values()];
  return new Set([...found.t.keys()].filter((m) => columns.some((gaps) => gaps[m] > limit)));
}

/** How far the CPU should run to repeat a window: a little further where the GPU stopped, so that it stops too. */
export function windowReach(after: MemberBlock, from: Float64Array, to: Float64Array, members: Members): Float64Array {
  return to.map((time, m) => {
    if (after.get("status", m) !== CODE.stopped) return time;
    return Math.min(valueAt(members.span, m), time + Math.max(time - from[m], valueAt(members.step, m)));
  });
}

/** The largest relative gap between one member's records. `units` are those of its states. */
export function recordGap(
  { problem, members }: Setting,
  gpu: Events,
  cpu: Events,
  position: number,
  units: Float64Array,
): number {
  // Events that coincide may come in either order, so each rule's records are compared apart.
  const rowsOf = ({ member, event }: Events): number[] =>
    [...member.keys()].filter((row) => member[row] === members.indices[position]).sort((a, b) => event[a] - event[b]);
  const [found, expected] = [rowsOf(gpu), rowsOf(cpu)];
  if (found.length !== expected.length) return Infinity;
  const columnGap = (a: Float64Array, b: Float64Array, unit: number): number =>
    worst(Float64Array.from(found), (row, n) => gap(a[row], b[expected[n]], unit));
  return problem.model.states.reduce(
    (most, name, i) => Math.max(most, columnGap(gpu.states[name], cpu.states[name], units[i])),
    columnGap(gpu.t, cpu.t, valueAt(members.span, position)),
  );
}
