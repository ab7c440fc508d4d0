// A result over the grid: a heat map over two axes, or curves along one.
import type { Outcome } from "../../driver/outcome.js";
import { CODE, STATUSES } from "../../driver/status.js";
import { formatCount, StudyError } from "../../errors.js";
import type { Layer, Panel } from "../plot/figure.js";
import { MemberColumns, type MemberColumn } from "./columns.js";
import { familyStyle } from "./family.js";
import { dimension, failureNote, refuse, requireAmong, sentences, singleY, wantsLog } from "./picture.js";
import type { Picture, Request } from "./picture.js";
import { gridAxes, ScanAxis } from "./scan-axis.js";

/** A map has at most a cell for each pixel. */
const [MAP_COLUMNS, MAP_ROWS, CURVE_POINTS, CURVES] = [1200, 900, 16_384, 32];
/** Apart from the colour bar's colours. By status, from "invalid-start" on. */
const FAILURE_COLORS = ["#d9d9d9", "#e31a1c", "#ff8c1a", "#f781bf", "#8c510a"];

/** The members at each place of one or two axes. */
class Places {
  readonly members: Float64Array;
  readonly min: Float64Array;
  readonly max: Float64Array;
  /** The status of the last member there that failed. */
  readonly failure: Uint8Array;
  failed = 0;
  private readonly sum: Float64Array;

  constructor(
    readonly column: MemberColumn,
    private readonly x: ScanAxis,
    private readonly y?: ScanAxis,
  ) {
    const size = x.centres.length * (y?.centres.length ?? 1);
    [this.members, this.sum] = [new Float64Array(size), new Float64Array(size)];
    [this.min, this.max] = [new Float64Array(size).fill(Infinity), new Float64Array(size).fill(-Infinity)];
    this.failure = new Uint8Array(size);
  }

  add(first: number, part: Outcome): void {
    const { x, y } = this;
    const [xs, ys, values] = [x.column.read(first, part), y?.column.read(first, part), this.column.read(first, part)];
    for (let i = 0; i < values.length; i++) {
      const place = x.placeOf(xs[i]) + (y && ys ? y.placeOf(ys[i]) * x.centres.length : 0);
      if (part.status[i] > CODE.stopped) {
        this.failure[place] = part.status[i];
        this.failed++;
      } else if (Number.isFinite(values[i])) {
        this.members[place]++;
        this.sum[place] += values[i];
        this.min[place] = Math.min(this.min[place], values[i]);
        this.max[place] = Math.max(this.max[place], values[i]);
      }
    }
  }

  get means(): Float64Array {
    return this.sum.map((sum, place) => sum / this.members[place]);
  }

  /** The most members that share a place. */
  get crowd(): number {
    return this.members.reduce((most, count) => Math.max(most, count));
  }
}

/** The axes that the user named, and for the others the grid's own, in the order written. */
function chooseAxes(
  request: Request,
  columns: MemberColumns,
  named: [option: string, name?: string][],
): MemberColumn[] {
  const grid = gridAxes(request.problem).map(({ name }) => name);
  if (grid.length < named.length) {
    const reason = `this picture needs ${named.length > 1 ? "two grid axes" : "a grid axis"}, and the study has ${grid.length}.`;
    throw new StudyError(`${reason} Try "scatter".`, { path: "--plot-kind" });
  }
  const given = named.map(
    ([option, name]) =>
      name && requireAmong(columns.findInput(name, option).input ?? name, grid, option, "a grid axis"),
  );
  if (given[0] && given[0] === given[1])
    throw new StudyError("the two axes must differ.", { path: `--plot-${named[1][0]}` });
  const free = grid.filter((name) => !given.includes(name));
  return given.map((name) => columns.findInput(name || (free.shift() as string), "x"));
}

export function mapPicture(request: Request): Picture {
  refuse(request, "a map", "event");
  const { problem } = request;
  const columns = new MemberColumns(problem);
  const [across, up] = chooseAxes(request, columns, [
    ["x", request.x],
    ["y", singleY(request, "a map")],
  ]);
  const [x, y] = [new ScanAxis(problem, across, MAP_COLUMNS), new ScanAxis(problem, up, MAP_ROWS)];
  const column = request.color ? columns.find(request.color, "color") : columns.result;
  const places = new Places(column, x, y);
  return {
    add: (first, part) => places.add(first, part),
    figure() {
      const { means: values, crowd, failure, members } = places;
      const statuses = [...new Set(failure.filter((_, place) => members[place] === 0))].filter(Boolean).sort();
      const codes = failure.map((status, place) => (members[place] === 0 ? statuses.indexOf(status) + 1 : 0));
      const keys = statuses.map((code) => ({
        label: STATUSES[code],
        color: FAILURE_COLORS[code - CODE["invalid-start"]],
      }));
      const panel: Panel = {
        x: dimension(request, "x", across.label, x.log),
        y: dimension(request, "y", up.label, y.log),
        color: dimension(
          request,
          "color",
          column.label,
          (column.log && values.some((value) => value > 0)) || wantsLog(values),
        ),
        layers: [{ kind: "heatmap", x: x.centres, y: y.centres, values, marks: { codes, keys } }],
      };
      const note = sentences(
        crowd > 1 && `A cell is the mean of up to ${formatCount(crowd)} members.`,
        crowd > 1 && failureNote(places.failed, request.members.count),
        values.some((value, place) => Number.isNaN(value) && codes[place] === 0) &&
          `White: no value of ${column.name}.`,
      );
      return { panels: [panel], note };
    },
  };
}

export function curvePicture(request: Request): Picture {
  refuse(request, "a curve", "event");
  const { problem } = request;
  const columns = new MemberColumns(problem);
  const axes = gridAxes(problem);
  // Of two axes, the longer runs along the curves and the shorter tells them apart.
  const longest = axes
    .filter(({ name }) => ![name, `${name}_0`].includes(request.color ?? ""))
    .sort((a, b) => b.count - a.count)[0];
  const named: [string, string?][] = [
    ["x", request.x ?? longest?.name],
    ["color", request.color],
  ];
  const [along, among] = chooseAxes(request, columns, named.slice(0, request.color || axes.length > 1 ? 2 : 1));
  const [x, family] = [new ScanAxis(problem, along, CURVE_POINTS), among && new ScanAxis(problem, among, CURVES)];
  const all = (request.y?.map((name) => columns.find(name, "y")) ?? [columns.result]).map(
    (column) => new Places(column, x, family),
  );
  const { length } = x.centres;

  const panelOf = (places: Places): Panel => {
    const { means, column, crowd } = places;
    const style = family && familyStyle(request, among.label, family.centres, family.log);
    const layers = (family?.centres ?? [0]).flatMap((_, i): Layer[] => {
      const [y, low, high] = [means, places.min, places.max].map((values) =>
        values.subarray(i * length, (i + 1) * length),
      );
      const line: Layer = { kind: "line", x: x.centres, y, markers: length <= 40, ...(style?.of(i) ?? { color: 0 }) };
      return crowd > 1 ? [{ kind: "band", x: x.centres, low, high, color: line.color }, line] : [line];
    });
    const failures = x.centres.filter((_, i) => layers.some((_layer, j) => places.failure[j * length + i]));
    if (failures.length > 0) layers.push({ kind: "rug", x: failures, label: "failed", color: FAILURE_COLORS[1] });
    const log = (column.log && means.some((mean) => mean > 0)) || wantsLog(means);
    return {
      x: dimension(request, "x", along.label, x.log),
      y: dimension(request, "y", column.label, log),
      color: style?.bar,
      layers,
    };
  };
  return {
    add: (first, part) => all.forEach((places) => places.add(first, part)),
    figure() {
      const crowd = Math.max(...all.map((places) => places.crowd));
      const shared = crowd > 1 && `Mean and range of up to ${formatCount(crowd)} members at each point.`;
      return { panels: all.map(panelOf), note: sentences(shared, failureNote(all[0].failed, request.members.count)) };
    },
  };
}
