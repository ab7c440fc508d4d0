// A grid axis as the rising places of a picture. Where it has more values than a picture can show, they share places.
import type { Problem } from "../../driver/problem.js";
import { expand } from "../../kernel/block.js";
import type { Axis } from "../../study/ensemble.js";
import type { MemberColumn } from "./columns.js";

const CHUNK = 65_536;

export function gridAxes({ ensemble }: Problem): Axis[] {
  return ensemble.axes.filter(({ kind, count }) => kind === "grid" && count > 1);
}

function* valuesOn({ ensemble }: Problem, axis: Axis): Iterable<Float64Array> {
  const stride = ensemble.axes.slice(ensemble.axes.indexOf(axis) + 1).reduce((size, { count }) => size * count, 1);
  for (let first = 0; first < axis.count; first += CHUNK) {
    const members = Float64Array.from({ length: Math.min(CHUNK, axis.count - first) }, (_, i) => (first + i) * stride);
    yield expand(ensemble.values(members).get(axis.name) as Float64Array, members.length);
  }
}

/** A list such as 1, 3, 10, 30 is more evenly spaced on a log scale. */
function isGeometric(rising: readonly number[]): boolean {
  const unevenness = (values: readonly number[]): number => {
    const gaps = values.slice(1).map((value, i) => value - values[i]);
    return Math.max(...gaps) / Math.min(...gaps);
  };
  return rising.length > 2 && rising[0] > 0 && 3 * unevenness(rising.map(Math.log)) < unevenness(rising);
}

export class ScanAxis {
  readonly centres: number[];
  readonly log: boolean;
  readonly placeOf: (value: number) => number;

  constructor(
    problem: Problem,
    readonly column: MemberColumn,
    most: number,
  ) {
    const axis = gridAxes(problem).find(({ name }) => name === column.input) as Axis;
    if (axis.count <= most) {
      const [values] = valuesOn(problem, axis);
      this.centres = [...new Set(values)].sort((a, b) => a - b);
      this.log = axis.scale ? axis.scale === "log" && this.centres[0] > 0 : isGeometric(this.centres);
      const places = new Map(this.centres.map((value, place) => [value, place]));
      this.placeOf = (value) => places.get(value) as number;
      return;
    }
    let [low, high] = [Infinity, -Infinity];
    for (const values of valuesOn(problem, axis))
      for (const value of values) [low, high] = [Math.min(low, value), Math.max(high, value)];
    this.log = axis.scale === "log" && low > 0;
    const [warp, unwarp] = this.log ? [Math.log, Math.exp] : [Number, Number];
    // Each place takes equally many values of an even axis, or stripes would show.
    const share = Math.ceil(axis.count / most);
    const spacing = (warp(high) - warp(low)) / (axis.count - 1) || 1;
    this.centres = Array.from({ length: Math.ceil(axis.count / share) }, (_, place) =>
      unwarp(warp(low) + spacing * (place * share + (share - 1) / 2)),
    );
    this.placeOf = (value) => Math.floor(Math.round((warp(value) - warp(low)) / spacing) / share);
  }
}
