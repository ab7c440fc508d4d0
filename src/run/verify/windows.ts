// Tests the device: the CPU repeats short windows from the GPU's own states.
import type { Problem } from "../../driver/problem.js";
import { CODE } from "../../driver/status.js";
import { valueAt, type MemberBlock } from "../../kernel/block.js";
import { FORMATS } from "../../kernel/precision.js";
import type { Members } from "../../study/members.js";
import type { Engine } from "../engine.js";
import { isAtEvent, observedApart, windowReach } from "./observed.js";
import { WINDOW_PASSES, type Trace } from "./trace.js";
import { gap, statesOf, worst, type Twin } from "./twin.js";

/** What both checks work from. */
export interface Evidence extends Trace {
  readonly problem: Problem;
  readonly engine: Engine;
  readonly members: Members;
  readonly double: Twin;
  /** The same kernel in f32 shows how much round-off a window may honestly have. Compiled only when needed. */
  single(): Promise<Twin>;
  /** For each member, the largest size of each state in any snapshot. */
  readonly scales: readonly Float64Array[];
}

export interface WindowFindings {
  readonly error: number;
  /** The position in the sample of a member that the GPU computes wrongly. */
  readonly culprit?: number;
}

export async function checkWindows(evidence: Evidence): Promise<WindowFindings> {
  const { members, snapshots, windows } = evidence;
  const tallies = Array.from({ length: members.count }, () => ({ tried: 0, wrong: 0 }));
  let error = 0;
  for (const window of windows) {
    for (const finding of await checkWindow(evidence, snapshots[window], snapshots[window + 1])) {
      tallies[finding.member].tried++;
      if (finding.wrong) tallies[finding.member].wrong++;
      error = Math.max(error, finding.error);
    }
  }
  // One odd window among good ones can be a condition in the model that round-off tipped the other way.
  const culprit = tallies.findIndex(({ tried, wrong }) => wrong > 1 || (wrong > 0 && wrong === tried));
  return { error, culprit: culprit >= 0 ? culprit : await findFalseFailure(evidence) };
}

async function checkWindow(
  { problem, engine, members, double, single, scales }: Evidence,
  before: MemberBlock,
  after: MemberBlock,
): Promise<{ member: number; error: number; wrong: boolean }[]> {
  const { epsilon } = FORMATS[engine.facts.precision];
  const { relative = 0, absolute = 0 } = problem.tolerance ?? {};
  const [from, reach] = [before, after].map((block) => engine.program.elapsed(block, members));
  const goal = windowReach(after, from, reach, members);
  const repeat = (twin: Twin): Promise<MemberBlock> => twin.advance(twin.adopt(before, members), members, goal);
  const repeated = await repeat(double);
  const [starts, found, expected] = [before, after, repeated].map(statesOf);
  const apartFromCpu = (other: Engine, block: MemberBlock, bounds: number): Set<number> =>
    observedApart({ problem, engine, members, scales }, [other, block], [double.engine, repeated], bounds);
  const misobserved = apartFromCpu(engine, after, 10);
  let rounded: Float64Array[] | undefined;
  let excused: Set<number> | undefined;
  const findings = [];
  for (let member = 0; member < members.count; member++) {
    // The last steps of a member that fails are as ill-conditioned as can be.
    if (after.get("status", member) > CODE.stopped || before.get("status", member) !== CODE.ok) continue;
    if (reach[member] === from[member] && from[member] === valueAt(members.span, member)) continue;
    const bothStopped = [after, repeated].every((block) => block.get("status", member) === CODE.stopped);
    if (!bothStopped && (isAtEvent(after, member) || isAtEvent(repeated, member))) continue;
    const [start, gpu, cpu, scale] = [starts[member], found[member], expected[member], scales[member]];
    const allowed = cpu.map((value, i) => {
      // A jump can bring a state back to where it began, so its ends may say little of its size.
      const size = Math.max(Math.abs(value), Math.abs(start[i]), problem.events ? 4 * scale[i] : 0);
      const roundOff = epsilon * (16 * size + 64 * Math.abs(value - start[i]));
      return roundOff + WINDOW_PASSES * (absolute + relative * size) + 2 ** 10 * FORMATS.f32.smallest;
    });
    let wrong = worst(gpu, (value, i) => gap(value, cpu[i], allowed[i])) > 1;
    if (wrong) {
      rounded ??= statesOf(await repeat(await single()));
      const noise = rounded[member].map((value, i) => Math.abs(value - cpu[i]));
      // One state's noise may be small by luck, so each is allowed its share of the worst.
      const share = worst(noise, (value, i) => gap(value, 0, scale[i] || Infinity));
      const excess = (value: number, i: number): number =>
        gap(value, cpu[i], allowed[i] + (32 * epsilon * Math.max(noise[i], share * scale[i])) / FORMATS.f32.epsilon);
      wrong = share < 0.01 && worst(gpu, excess) > 1;
    } else if (misobserved.has(member)) {
      // A formula may be too ill-conditioned for the precision, which is no fault of the device's.
      const twin = await single();
      excused ??= apartFromCpu(twin.engine, await repeat(twin), 0.3);
      wrong = !excused.has(member);
    }
    findings.push({
      member,
      wrong,
      error: worst(gpu, (value, i) => gap(value, cpu[i], Math.max(scale[i], Math.abs(cpu[i])))),
    });
  }
  return findings;
}

/** A member that the GPU gave up as not finite, though the CPU goes on from there in either precision. */
async function findFalseFailure({ engine, members, snapshots, double, single }: Evidence): Promise<number | undefined> {
  const last = snapshots[snapshots.length - 1];
  // Near the bottom of the range a GPU may flush to zero where the CPU does not.
  const isPlain = (state: Float64Array): boolean => state.every((x) => x === 0 || Math.abs(x) > 1e-12);
  let suspects = statesOf(last).flatMap((state, m) =>
    last.get("status", m) === CODE["non-finite"] && isPlain(state) && !isAtEvent(last, m) ? m : [],
  );
  const reach = engine.program.elapsed(last, members).map((elapsed, m) => {
    const span = valueAt(members.span, m);
    return Math.min(
      span,
      elapsed + (suspects.includes(m) ? WINDOW_PASSES * (valueAt(members.step, m) || span / 1000) : 0),
    );
  });
  for (const compile of [async (): Promise<Twin> => double, single]) {
    if (suspects.length === 0) break;
    const twin = await compile();
    const block = twin.adopt(last, members);
    block.write(
      "status",
      last.read("status").map((status, m) => (suspects.includes(m) ? CODE.ok : status)),
    );
    block.write("begun", 0);
    const result = await twin.advance(block, members, reach);
    suspects = suspects.filter((m) => result.get("status", m) === CODE.ok);
  }
  return suspects[0];
}
