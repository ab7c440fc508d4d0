// The host's side of shaders/statistics.wgsl.
import shader from "../../shaders/statistics.wgsl?raw";
import { DeviceError } from "../errors.js";
import type { Reduction } from "../kernel/executor.js";
import type { Layout } from "../kernel/ir.js";
import { thresholdsOf } from "../statistics/bins.js";
import { fromLimbs } from "../statistics/exact.js";
import type { Cell } from "../statistics/tally.js";
import { USAGE, type Gpu } from "./device.js";

const BINDINGS = ["read-only-storage", "read-only-storage", "storage", "read-only-storage", "storage"] as const;
const CELL = { words: 128, largest: 1, least: 3, sum: 5, squares: 48 };
/** Members for each invocation. */
const SHARE = 256;

const single = new Float32Array(1);
const singleBits = new Uint32Array(single.buffer);

function bitsOf(value: number): number {
  single[0] = value;
  return singleBits[0];
}

function fromKey(key: number): number {
  singleBits[0] = key >>> 31 ? key ^ 0x80000000 : ~key;
  return single[0];
}

/** The words of the least pair of f32 that reaches a threshold. */
function pairFor(threshold: number): [number, number] {
  const high = Math.fround(threshold);
  const low = Number.isFinite(high) ? threshold - high : 0;
  return [bitsOf(high), bitsOf(low) + (Math.fround(low) >= low ? 0 : low > 0 ? 1 : -1)];
}

function readCell(words: Int32Array, paired: boolean): Cell {
  const extreme = (at: number, flip: number): number =>
    fromKey(words[at] ^ flip) + (paired ? fromKey(words[at + 1] ^ flip) : 0);
  const [count] = words;
  return {
    count,
    min: count > 0 ? extreme(CELL.least, -1) : Infinity,
    max: count > 0 ? extreme(CELL.largest, 0) : -Infinity,
    sum: fromLimbs(words.subarray(CELL.sum, CELL.squares), 8, -182),
    squares: fromLimbs(words.subarray(CELL.squares), 8, -364),
  };
}

/** A cell for each of the reduction's sources. Only the cells leave the device. */
export async function reduceOnGpu(
  gpu: Gpu,
  batch: { readonly buffer: GPUBuffer; readonly count: number; readonly layout: Layout },
  { sources, statusRow, lastGoodStatus }: Reduction,
): Promise<Cell[]> {
  const paired = batch.layout.precision === "df64";
  const lanes = Math.ceil(batch.count / SHARE);
  const request = new Uint32Array(4 + 4 * sources.length);
  request.set([batch.count, lanes, statusRow, bitsOf(lastGoodStatus)]);
  let [allThresholds, allCounts] = [0, 0];
  const places = sources.map(({ row, binning }, i) => {
    const place = { thresholds: allThresholds, counts: allCounts };
    request.set([row, allThresholds, binning ? binning.bins + 1 : 0, allCounts], 4 + 4 * i);
    if (binning) [allThresholds, allCounts] = [allThresholds + binning.bins + 1, allCounts + binning.bins + 2];
    return place;
  });

  /** With thresholds, gives the counts; without, the cells. */
  const run = async (passes: string[], thresholds?: Uint32Array<ArrayBuffer>): Promise<Int32Array> => {
    const pipelines = await Promise.all(
      passes.map((pass) =>
        gpu.pipeline(`const WIDTH = ${paired ? 2 : 1}u;\nconst PASS = ${pass};\n${shader}`, BINDINGS),
      ),
    );
    const bytes = await gpu.guard("reducing the members", () => {
      const sizes = thresholds ? [4 * CELL.words, 4 * allCounts] : [4 * CELL.words * sources.length, 4];
      const buffers = [request, sizes[0], thresholds ?? 8, sizes[1]].map((each) =>
        gpu.createBuffer(USAGE.storage, each),
      );
      const encoder = gpu.device.createCommandEncoder();
      for (const pipeline of pipelines) {
        const group = gpu.bindGroup(pipeline, buffers.toSpliced(1, 0, batch.buffer));
        gpu.dispatch(encoder, pipeline, group, Math.ceil((sources.length * lanes) / 64));
      }
      return gpu
        .readBack(encoder, buffers[thresholds ? 3 : 1], sizes[thresholds ? 1 : 0])
        .finally(() => buffers.forEach((buffer) => buffer.destroy()));
    });
    return new Int32Array(bytes);
  };

  const words = await run(paired ? ["SUMS", "LOW_EXTREMES"] : ["SUMS"]);
  const cells = sources.map((_, i) => readCell(words.subarray(i * CELL.words, (i + 1) * CELL.words), paired));
  if (allCounts === 0) return cells;
  const thresholds = new Uint32Array(2 * allThresholds);
  sources.forEach(({ binning }, i) => {
    if (binning)
      thresholdsOf(cells[i], binning).forEach((x, j) => thresholds.set(pairFor(x), 2 * (places[i].thresholds + j)));
  });
  const counts = await run(["HISTOGRAMS"], thresholds);
  sources.forEach(({ binning }, i) => {
    if (!binning) return;
    cells[i].counts = Array.from(counts.subarray(places[i].counts, places[i].counts + binning.bins + 2));
    if (cells[i].counts.reduce((total, count) => total + count) !== cells[i].count)
      throw new DeviceError("the GPU lost members while it made histograms");
  });
  return cells;
}
