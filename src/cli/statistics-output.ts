import { StudyError } from "../errors.js";
import { tableFormat } from "../io/tables/index.js";
import { textColumn, type Rows } from "../io/tables/table.js";
import { StatisticsSink } from "../statistics/sink.js";
import type { Histograms, Statistics } from "../statistics/statistics.js";
import { provenance, type OutputKind } from "./output.js";

const joined = (parts: readonly ArrayLike<number>[]): Float64Array =>
  Float64Array.from(parts.flatMap((part) => Array.from(part)));

interface Table {
  readonly rows: Rows;
  readonly shape: number[];
}

function momentTable({ t, states }: Statistics): Table {
  const [names, all] = [Object.keys(states), Object.values(states)];
  const moments = (["count", "mean", "variance", "min", "max"] as const).map((name) => ({
    name,
    values: joined(all.map((state) => state[name])),
    whole: name === "count",
  }));
  const state = textColumn(
    "state",
    names.flatMap((name) => Array.from(t, () => name)),
  );
  return {
    rows: [state, { name: "t", values: joined(names.map(() => t)) }, ...moments],
    shape: [names.length, t.length],
  };
}

/** The members outside a given range get a bin at each end that reaches to infinity. */
function histogramTable({ t, states }: Statistics): Table {
  const binned = Object.entries(states).filter(([, { histograms }]) => histograms);
  const width = (binned[0][1].histograms as Histograms).bins + 2;
  const shape = [binned.length, t.length, width];
  const [state, time, low, high, count] = Array.from(
    { length: 5 },
    () => new Float64Array(shape[0] * shape[1] * width),
  );
  binned.forEach(([, { histograms }], i) => {
    const { bins, edges, counts, below, above } = histograms as Histograms;
    t.forEach((now, slot) => {
      const row = (i * t.length + slot) * width;
      const own = edges.subarray(slot * (bins + 1), (slot + 1) * (bins + 1));
      state.fill(i, row, row + width);
      time.fill(now, row, row + width);
      low.set([-Infinity, ...own], row);
      high.set([...own, Infinity], row);
      count.set([below[slot], ...counts.subarray(slot * bins, (slot + 1) * bins), above[slot]], row);
    });
  });
  const rows = [
    { name: "state", values: state, labels: binned.map(([name]) => name) },
    { name: "t", values: time },
    { name: "low", values: low },
    { name: "high", values: high },
    { name: "count", values: count, whole: true },
  ];
  return { rows, shape };
}

function statisticsOutput(flag: string, description: string, tableOf: (statistics: Statistics) => Table): OutputKind {
  return {
    options: [[`--${flag} <file>`, description]],
    async open(context) {
      const file = await context.file(flag);
      if (!file) return undefined;
      const { statistics: plan } = context.problem;
      if (!plan) throw new StudyError(`--${flag} needs statistics in the study, such as statistics = { bins = 64 }.`);
      if (flag === "histograms" && !plan.quantities.some(({ binning }) => binning))
        throw new StudyError("--histograms needs bins, such as statistics = { bins = 64 }.");
      if (context.shard)
        throw new StudyError(`--${flag} is of all members. Give it to "liouville merge", not to a shard.`);
      const [format, sink] = [await tableFormat(file.path), new StatisticsSink()];
      return {
        begin: () => sink.begin(),
        write: (first, part) => sink.write(first, part),
        async finish({ run }) {
          const statistics = sink.statistics as Statistics;
          const { rows, shape } = tableOf(statistics);
          const writer = format(file, { about: { ...provenance(context, run), failed: statistics.failed }, shape });
          await writer.write(rows);
          await writer.finish();
        },
      };
    },
  };
}

export const statistics = statisticsOutput(
  "statistics",
  "mean, variance and extremes across members, at each save time",
  momentTable,
);
export const histograms = statisticsOutput(
  "histograms",
  "histograms across members, at each save time",
  histogramTable,
);
