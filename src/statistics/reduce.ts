// Reduces doubles to a cell, on the host. shaders/statistics.wgsl does the same on a GPU.
import { thresholdsOf, type Binning } from "./bins.js";
import { addExact, fromLimbs, ZERO } from "./exact.js";
import type { Cell } from "./tally.js";

/** A double is four digits of this many bits. Products of digits add up exactly in a double for a whole run. */
const [BITS, RUN] = [18, 2 ** 14];
const [BASE, PLACES] = [2 ** BITS, Math.ceil(2048 / BITS)];
const [sums, squares] = [new Float64Array(PLACES + 4), new Float64Array(2 * PLACES + 7)];

/** Leaves out what is not finite. */
export function reduceValues(values: Float64Array, binning?: Binning): Cell {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  let [count, min, max, sum, sumOfSquares] = [0, Infinity, -Infinity, ZERO, ZERO];
  for (let first = 0; first < values.length; first += RUN) {
    for (let i = first, end = Math.min(values.length, first + RUN); i < end; i++) {
      const x = values[i];
      if (!Number.isFinite(x)) continue;
      count++;
      if (x < min) min = x;
      if (x > max) max = x;
      deposit(words[2 * i + 1], words[2 * i]);
    }
    sum = addExact(sum, fromLimbs(sums, BITS, -1075));
    sumOfSquares = addExact(sumOfSquares, fromLimbs(squares, BITS, -2150));
    sums.fill(0);
    squares.fill(0);
  }
  const cell: Cell = { count, min: min + 0, max: max + 0, sum, squares: sumOfSquares };
  if (binning) cell.counts = countValues(values, thresholdsOf(cell, binning));
  return cell;
}

/** Adds the double with these two words, and its square, to the limbs. */
function deposit(high: number, low: number): void {
  const biased = (high >>> 20) & 0x7ff;
  const top = (high & 0xfffff) | (biased > 0 ? 0x100000 : 0);
  const place = ((biased || 1) / BITS) | 0;
  const shift = (biased || 1) - place * BITS;
  const rest = BITS - shift;
  const middle = (low >>> BITS) | ((top & 15) << 14);
  const a = (low << shift) & (BASE - 1);
  const b = ((middle << shift) | ((low & (BASE - 1)) >>> rest)) & (BASE - 1);
  const c = (((top >>> 4) << shift) | (middle >>> rest)) & (BASE - 1);
  const d = top >>> (4 + rest);
  const sign = (high >> 31) | 1;
  sums[place] += sign * a;
  sums[place + 1] += sign * b;
  sums[place + 2] += sign * c;
  sums[place + 3] += sign * d;
  const at = 2 * place;
  squares[at] += a * a;
  squares[at + 1] += 2 * a * b;
  squares[at + 2] += 2 * a * c + b * b;
  squares[at + 3] += 2 * (a * d + b * c);
  squares[at + 4] += 2 * b * d + c * c;
  squares[at + 5] += 2 * c * d;
  squares[at + 6] += d * d;
}

function countValues(values: Float64Array, thresholds: Float64Array): number[] {
  const { length } = thresholds;
  const counts = new Array<number>(length + 1).fill(0);
  const [low, density] = [thresholds[0], (length - 1) / (thresholds[length - 1] - thresholds[0])];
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
