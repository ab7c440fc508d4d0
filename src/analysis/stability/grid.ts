import { finite, object, pair, validate, whole } from "../../study/validate.js";
import { modulusAt } from "./roots.js";
import type { StabilityFunction } from "./test-equation.js";

/** A rectangle of the complex plane, with both ends of each side among the points. */
export interface GridOptions {
  readonly re: readonly number[];
  readonly im: readonly number[];
  readonly columns: number;
  readonly rows: number;
}

/** `values[row * x.length + column]` is |R| at x[column] + i·y[row]. */
export interface StabilityGrid {
  readonly x: Float64Array;
  readonly y: Float64Array;
  readonly values: Float64Array;
}

const [side, points] = [pair(finite, "[from, to]"), whole(2, 8192)];
const schema = object({ re: side, im: side, columns: points, rows: points });

/** |R(z)| on a grid, for drawing. The method is stable where it is at most 1. */
export function stabilityGrid({ numerator, denominator }: StabilityFunction, options: GridOptions): StabilityGrid {
  const { re, im, columns, rows } = validate(schema, options);
  const axis = ([from, to]: number[], length: number): Float64Array =>
    Float64Array.from({ length }, (_, i) => from + ((to - from) * i) / (length - 1));
  const [x, y, values] = [axis(re, columns), axis(im, rows), new Float64Array(columns * rows)];
  for (let row = 0; row < rows; row++) {
    for (let i = 0; i < columns; i++)
      values[row * columns + i] = modulusAt(numerator, x[i], y[row]) / modulusAt(denominator, x[i], y[row]);
  }
  return { x, y, values };
}
