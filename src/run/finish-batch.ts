// Reduces a finished batch's saved states where they lie, so that they need not be kept.
import type { Outcome } from "../driver/outcome.js";
import type { Problem } from "../driver/problem.js";
import type { SavePlan } from "../driver/save-plan.js";
import { CODE } from "../driver/status.js";
import { expand, MemberBlock, valueAt } from "../kernel/block.js";
import type { Batch, Reduction } from "../kernel/executor.js";
import type { Slot } from "../kernel/ir.js";
import { tallySaved } from "./tally-outcome.js";
import type { StatisticsPlan } from "../study/statistics.js";
import { reduceValues } from "../statistics/reduce.js";
import { commonTime, type Cell, type Tally } from "../statistics/tally.js";
import type { Members } from "../study/members.js";

export interface Finisher {
  /** Reads as much of the batch as the result needs. */
  read(batch: Batch): Promise<MemberBlock>;
  /** Adds the tally to the members' outcome, and takes out the saved states that it stands for. */
  complete(part: Outcome): Outcome;
}

export function finisher(problem: Problem, members: Members): Finisher {
  const { statistics } = problem;
  // The kernels for many bodies have few members, and a memory of their own, so their outcome is reduced.
  const inPlace = statistics && !problem.model.bodies?.compact;
  let reduced: Reduced | undefined;
  return {
    read: async (batch) =>
      inPlace ? (reduced = await reduceBatch(problem, statistics, members, batch)).block : batch.read(),
    complete(part) {
      if (!statistics) return part;
      const tally = reduced?.tally ?? tallySaved(part, statistics.quantities);
      if (statistics.keepSaved) return { ...part, tally };
      return { ...part, tally, saved: undefined, bodies: part.bodies && { ...part.bodies, saved: undefined } };
    },
  };
}

interface Reduced {
  readonly block: MemberBlock;
  readonly tally: Tally;
}

async function reduceBatch(
  problem: Problem,
  statistics: StatisticsPlan,
  members: Members,
  batch: Batch,
): Promise<Reduced> {
  const { model, ensemble, timing } = problem;
  const saves = problem.saves as SavePlan;
  const { quantities, keepSaved } = statistics;
  // Verification takes the saved states of its sample from an ensemble that is one batch.
  const readsAll = keepSaved || members.count === ensemble.size;
  const { device } = batch;
  const read = await (device && !readsAll ? device.readWithout("saved") : batch.read());
  const { slots } = (device ?? read).layout;

  const t = Array.from({ length: saves.count }, (_, slot) => expand(saves.time(members, slot), 1).reduce(commonTime));
  const saved = slots.get("saved") as Slot;
  const positions = quantities.map(({ name }) => model.states.indexOf(name));
  const sources = t.flatMap((_, slot) =>
    quantities.map(({ binning }, i) => ({
      row: saved.row + (slot * saved.length) / saves.count + positions[i],
      binning,
    })),
  );
  const status = read.read("status");
  const failures = [...status.keys()].filter((member) => status[member] > CODE.stopped);
  const reduce = (values: Float64Array, { binning }: Reduction["sources"][number]): Cell => {
    for (const member of failures) values[member] = NaN;
    return reduceValues(values, binning);
  };
  const cells =
    (await device?.reduce({ sources, statusRow: (slots.get("status") as Slot).row, lastGoodStatus: CODE.stopped })) ??
    sources.map((source) => reduce(read.read("saved", source.row - saved.row), source));

  // The start is known exactly, whatever the precision.
  const start = ensemble.varies(timing.start) ? -1 : t.indexOf(valueAt(members.start, 0));
  for (let i = 0; start >= 0 && i < quantities.length; i++) {
    const cell = start * quantities.length + i;
    cells[cell] = reduce(expand(members.value(quantities[i].name), members.count).slice(), sources[cell]);
  }
  const tally = { members: members.count, failed: failures.length, t, quantities, cells };
  return { block: device || readsAll ? read : hidingSaved(read), tally };
}

function hidingSaved({ layout, count, data }: MemberBlock): MemberBlock {
  return new MemberBlock(
    { ...layout, slots: new Map([...layout.slots].filter(([name]) => name !== "saved")) },
    count,
    data,
  );
}
