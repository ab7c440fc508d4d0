// The times at which states are saved.
import { formatCount, StudyError } from "../errors.js";
import { mapColumns, valueAt, type Column } from "../kernel/block.js";
import { LIMITS } from "../limits.js";
import type { Ensemble } from "../study/ensemble.js";
import { Members, type Timing } from "../study/members.js";
import type { CheckedStudy } from "../study/schema.js";
import { constantOf } from "../study/validate.js";
import { locate } from "./step-plan.js";

export interface SavePlan {
  /** Slots for each member, in the order of integration. */
  readonly count: number;
  /** The time from the start to a slot: below 0 where it lies before the member's span, infinite where after. */
  elapsed(members: Members, slot: number): Column;
  /** The time of a slot, or NaN where it lies outside the member's span. */
  time(members: Members, slot: number): Column;
}

type Slots = Pick<SavePlan, "count" | "elapsed"> & Partial<SavePlan>;

export function planSaves(
  save: NonNullable<CheckedStudy["save"]>,
  ensemble: Ensemble,
  timing: Timing,
  states: number,
): SavePlan {
  const sameSpan = !ensemble.varies(timing.start) && !ensemble.varies(timing.end);
  const first = Members.range(ensemble, timing, 0, 1);
  let slots: Slots;
  if (save.at)
    slots = atTimes(
      save.at.map((time, i) => constantOf(time, `save.at[${i}]`)),
      sameSpan ? first : undefined,
    );
  else if (save.count) slots = evenly(save.count);
  else slots = every(constantOf(save.every ?? 0, "save.every"), sameSpan ? [first] : allMembers(ensemble, timing));
  const { count, elapsed } = slots;
  if (count * states > LIMITS.savedValues) {
    const asked = `${formatCount(count)} times × ${states} states is ${formatCount(count * states)} values for each member`;
    throw new StudyError(`${asked}; the limit is ${formatCount(LIMITS.savedValues)}. Save less often.`, {
      path: "save",
    });
  }
  const time = (members: Members, slot: number): Column => {
    const after = elapsed(members, slot);
    const exact = slots.time?.(members, slot) ?? timeAfter(members, after);
    return mapColumns([after, exact], (since, value) => (since >= 0 && since < Infinity ? value : NaN));
  };
  return { count, elapsed, time };
}

/** The time that lies `elapsed` after the start. The end is exact. */
export function timeAfter(members: Members, elapsed: Column): Column {
  return mapColumns([members.start, members.end, elapsed], (start, end, since) =>
    since === Math.abs(end - start) ? end : start + (end < start ? -since : since),
  );
}

function evenly(count: number): Slots {
  const last = count - 1;
  return {
    count,
    elapsed: ({ span }, slot) => mapColumns([span], (length) => (slot === last ? length : (length * slot) / last)),
  };
}

function every(interval: number, groups: Iterable<Members>): Slots {
  if (!(interval > 0))
    throw new StudyError(`the interval must be positive, but it is ${interval}.`, { path: "save.every" });
  let count = 1;
  for (const members of groups) {
    for (let i = 0; i < members.count; i++) {
      const { steps } = locate(valueAt(members.span, i), interval, valueAt(members.start, i));
      if (Number.isFinite(steps)) count = Math.max(count, steps + 1);
    }
  }
  const elapsed = (members: Members, slot: number): Column =>
    mapColumns([members.span, members.start], (span, start) => {
      const { steps, rest } = locate(span, interval, start);
      return slot > steps ? Infinity : slot === steps && rest === 0 ? span : slot * interval;
    });
  return { count, elapsed };
}

/** `common` is a member whose span all share, if they do. */
function atTimes(times: number[], common?: Members): Slots {
  const sorted = times.toSorted((a, b) => a - b);
  const time = ({ direction }: Members, slot: number): Column =>
    mapColumns([direction], (sign) => sorted[sign > 0 ? slot : sorted.length - 1 - slot]);
  const elapsed = (members: Members, slot: number): Column =>
    mapColumns([time(members, slot), members.start, members.direction, members.span], (t, start, sign, span) => {
      const since = (t - start) * sign + 0;
      return since <= span ? since : since <= span * (1 + 4 * Number.EPSILON) ? span : Infinity;
    });
  for (const slot of common ? [0, sorted.length - 1] : []) {
    const since = valueAt(elapsed(common as Members, slot), 0);
    if (since >= 0 && since < Infinity) continue;
    const [t, start, end] = [time(common as Members, slot), common?.start, common?.end];
    throw new StudyError(`${t} lies outside the time span, which runs from ${start} to ${end}.`, { path: "save.at" });
  }
  return { count: sorted.length, elapsed, time };
}

function* allMembers(ensemble: Ensemble, timing: Timing): Iterable<Members> {
  for (let first = 0; first < ensemble.size; first += 65_536) {
    yield Members.range(ensemble, timing, first, Math.min(65_536, ensemble.size - first));
  }
}
