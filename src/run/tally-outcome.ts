// Tallies of members that have already come to the host.
import type { Outcome, Saved } from "../driver/outcome.js";
import { CODE } from "../driver/status.js";
import { reduceValues } from "../statistics/reduce.js";
import { commonTime, type Quantity, type Tally } from "../statistics/tally.js";

/** Of the given save slots, or else of all. */
export function tallySaved(
  { status, saved }: Pick<Outcome, "status" | "saved">,
  quantities: readonly Quantity[],
  slots?: readonly number[],
): Tally {
  const { count, t, states } = saved as Saved;
  const all = Float64Array.from(status.keys());
  const good = all.filter((member) => status[member] <= CODE.stopped);
  const chosen = slots ?? Array.from({ length: count }, (_, slot) => slot);
  const at = (values: Float64Array, slot: number, members = good): Float64Array =>
    members.map((member) => values[member * count + slot]);
  return {
    members: all.length,
    failed: all.length - good.length,
    t: chosen.map((slot) => at(t, slot, all).reduce(commonTime, NaN)),
    quantities,
    cells: chosen.flatMap((slot) =>
      quantities.map(({ name, binning }) => reduceValues(at(states[name], slot), binning)),
    ),
  };
}
