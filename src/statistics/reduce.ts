// Reduces doubles to a cell, on the host. shaders/statistics.wgsl does the same on a GPU.
import { thresholdsOf, type Binning } from "./bins.js";
import { addExact, fromLimbs, ZERO } from "./exact.js";
import type { Cell } from "./tally.js";

/** A double is four digits of this many bits. Products of digits add up exactly in a double for a whole run. */
const BITS = 18;
const MASK = 0x3ffff;
const RUN = 2 ** 14;
const PLACES = Math.ceil(2048 / BITS);
const [sums, squares] = [new Float64Array(PLACES + 4), new Float64Array(2 * PLACES + 7)];

/** Leaves out what is not finite. */
export function reduceValues(values: Float64Array, binning?: Binning): Cell {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  let [sum, sumOfSquares] = [ZERO, ZERO];
  for (let first = 0; first < words.length; first += 2 * RUN) {
    const end = Math.min(words.length, first + 2 * RUN);
    for (let at = first; at < end;) at = deposit(words, at, end);
    sum = addExact(sum, fromLimbs(sums, BITS, -1075));
    sumOfSquares = addExact(sumOfSquares, fromLimbs(squares, BITS, -2150));
    sums.fill(0);
    squares.fill(0);
  }
  const { count, min, max } = survey(values);
  const cell: Cell = { count, min, max, sum, squares: sumOfSquares };
  if (binning) cell.counts = countValues(values, thresholdsOf(cell, binning));
  return cell;
}

function survey(values: Float64Array): Pick<Cell, "count" | "min" | "max"> {
  let count = 0;
  let min = Infinity;
  let max = -Infinity;
  for (let i = 0; i < values.length; i++) {
    const x = values[i];
    if (!Number.isFinite(x)) continue;
    count++;
    if (x < min) min = x;
    if (x > max) max = x;
  }
  return { count, min: min + 0, max: max + 0 };
}

/** Adds doubles and their squares to the limbs, for as long as they share a place. Returns the word where it stopped. */
function deposit(words: Int32Array, first: number, end: number): number {
  const place = (((words[first + 1] >>> 20) & 0x7ff) / BITS) | 0;
  // prettier-ignore
  let sumA = 0, sumB = 0, sumC = 0, sumD = 0, q0 = 0, q1 = 0, q2 = 0, q3 = 0, q4 = 0, q5 = 0, q6 = 0;
  let at = first;
  for (; at < end; at += 2) {
    const low = words[at];
    const high = words[at + 1];
    const biased = (high >>> 20) & 0x7ff;
    if (biased === 0x7ff) continue;
    const shift = (biased || 1) - place * BITS;
    if (shift < 0 || shift >= BITS) break;
    const rest = BITS - shift;
    const top = (high & 0xfffff) | (biased > 0 ? 0x100000 : 0);
    const middle = (low >>> BITS) | ((top & 15) << 14);
    const a = (low << shift) & MASK;
    const b = ((middle << shift) | ((low & MASK) >>> rest)) & MASK;
    const c = (((top >>> 4) << shift) | (middle >>> rest)) & MASK;
    const d = top >>> (4 + rest);
    const sign = high < 0 ? -1 : 1;
    sumA += sign * a;
    sumB += sign * b;
    sumC += sign * c;
    sumD += sign * d;
    q0 += a * a;
    q1 += a * b;
    q2 += 2 * a * c + b * b;
    q3 += a * d + b * c;
    q4 += 2 * b * d + c * c;
    q5 += c * d;
    q6 += d * d;
  }
  sums[place] += sumA;
  sums[place + 1] += sumB;
  sums[place + 2] += sumC;
  sums[place + 3] += sumD;
  squares[2 * place] += q0;
  squares[2 * place + 1] += 2 * q1;
  squares[2 * place + 2] += q2;
  squares[2 * place + 3] += 2 * q3;
  squares[2 * place + 4] += q4;
  squares[2 * place + 5] += 2 * q5;
  squares[2 * place + 6] += q6;
  return at;
}

function countValues(values: Float64Array, thresholds: Float64Array): number[] {
  const { length } = thresholds;
  const counts = new Array<number>(length + 1).fill(0);
  const low = thresholds[0];
  const density = (length - 1) / (thresholds[length - 1] - low);
  for (let i = 0; i < values.length; i++) {
    const x = values[i];
    if (!Number.isFinite(x)) continue;
    // Rounding may put the guess beside the right place.
    let place = Math.max(0, Math.min(length, (x - low) * density + 1)) | 0;
    while (place < length && x >= thresholds[place]) place++;
    while (place > 0 && x < thresholds[place - 1]) place--;
    counts[place]++;
  }
  return counts;
}
