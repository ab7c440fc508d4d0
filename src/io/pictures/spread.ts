// How members are spread: as a band over time, or as the histogram of a column.
import type { Outcome, Saved } from "../../driver/outcome.js";
import { formatCount } from "../../errors.js";
import { tallySaved } from "../../run/tally-outcome.js";
import { StatisticsSink } from "../../statistics/sink.js";
import type { StateStatistics } from "../../statistics/statistics.js";
import type { Tally } from "../../statistics/tally.js";
import type { Layer, Panel } from "../plot/figure.js";
import { MemberColumns } from "./columns.js";
import { requireSaved } from "./paths.js";
import {
  dimension,
  failureNote,
  MOST_PANELS,
  refuse,
  requireAmong,
  sentences,
  type Picture,
  type Request,
} from "./picture.js";

const [MOST_TIMES, BINS] = [2400, 100];

function savedTally(part: Outcome, names: readonly string[]): Tally {
  const { count } = part.saved as Saved;
  const length = Math.min(count, MOST_TIMES);
  const slots = Array.from({ length }, (_, i) => Math.round((i * (count - 1)) / (length - 1 || 1)));
  return tallySaved(
    part,
    names.map((name) => ({ name })),
    slots,
  );
}

function bandLayers(x: Float64Array, { mean, variance, min, max }: StateStatistics): Layer[] {
  // The inner band is cut to the extremes, or a skewed quantity would seem to take values that it never does.
  const low = mean.map((centre, i) => Math.max(min[i], centre - Math.sqrt(variance[i])));
  const high = mean.map((centre, i) => Math.min(max[i], centre + Math.sqrt(variance[i])));
  return [
    { kind: "line", x, y: mean, color: 0, label: "mean", markers: x.length <= 20 },
    { kind: "band", x, low, high, color: 0, opacity: 0.3, label: "± standard deviation" },
    { kind: "band", x, low: min, high: max, color: 0, opacity: 0.12, label: "least to largest" },
  ];
}

export function bandPicture(request: Request): Picture {
  refuse(request, "a band", "color", "event");
  const { statistics: plan, model } = request.problem;
  requireAmong(request.x ?? "t", ["t"], "x", "an axis of a band");
  if (!plan) requireSaved(request.problem);
  const known = plan?.quantities.map(({ name }) => name) ?? model.outputs;
  const names = [...new Set(request.y ?? known.slice(0, MOST_PANELS))];
  for (const name of names) requireAmong(name, known, "y", plan ? "a state with statistics" : "a state");
  const sink = new StatisticsSink();
  return {
    add: (first, part) => sink.write(first, plan ? part : { tally: savedTally(part, names) }),
    figure() {
      const { statistics } = sink;
      const panels = names.map((name): Panel => ({
        x: dimension(request, "x", "t"),
        y: dimension(request, "y", name),
        layers: statistics ? bandLayers(statistics.t, statistics.states[name]) : [],
      }));
      const { count } = request.members;
      const thins = statistics?.states[names[0]].count.some((reached) => reached < count - statistics.failed);
      const note = failureNote(statistics?.failed ?? 0, count) ?? `${formatCount(count)} members.`;
      return { panels, note: sentences(note, thins && "A member counts only while it runs.") };
    },
  };
}

export function histogramPicture(request: Request): Picture {
  refuse(request, "a histogram", "y", "color", "event");
  const columns = new MemberColumns(request.problem);
  const column = request.x ? columns.find(request.x, "x") : columns.result;
  const x = dimension(request, "x", column.label, column.log);
  const [warp, unwarp] = x.log ? [Math.log10, (power: number) => 10 ** power] : [Number, Number];
  const bins = Math.max(8, Math.min(BINS, Math.ceil(2 * Math.sqrt(request.members.count))));
  const sink = new StatisticsSink();
  return {
    add(first, part) {
      const value = column.read(first, part).map((each) => warp(each));
      const saved = { count: 1, t: new Float64Array(value.length), states: { value } };
      const binning = { bins, range: x.range?.map((end) => warp(end)) };
      sink.write(first, { tally: tallySaved({ status: part.status, saved }, [{ name: "value", binning }]) });
    },
    figure() {
      const { statistics } = sink;
      const { edges = [], counts = [] } = statistics?.states.value.histograms ?? {};
      const used = [...counts.keys()].slice(0, counts.findLastIndex(Boolean) + 1);
      const high = used.flatMap((bin) => [counts[bin], counts[bin]]);
      const steps = used.flatMap((bin) => [unwarp(edges[bin]), unwarp(edges[bin + 1])]);
      const y = dimension(request, "y", "members");
      const range = y.range ?? (y.log ? undefined : ([0, 1.05 * Math.max(1, ...high)] as const));
      const layers: Layer[] = [{ kind: "band", x: steps, low: high.map(() => 0), high, opacity: 0.8 }];
      const missing = request.members.count - (statistics ? statistics.failed + statistics.states.value.count[0] : 0);
      const note = sentences(
        failureNote(statistics?.failed ?? 0, request.members.count),
        missing > 0 && `${formatCount(missing)} members have no ${x.log ? "positive " : ""}value.`,
      );
      return { panels: [{ x, y: { ...y, range }, layers }], note };
    },
  };
}
