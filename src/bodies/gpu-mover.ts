// Compact systems on a GPU. Work is submitted in portions that are sized by time, so one sweep may take several.
import { DeviceError, formatCount } from "../errors.js";
import { USAGE, type Gpu } from "../gpu/device.js";
import { decodeAll, encodeAll, type Numbers } from "../kernel/block.js";
import { FORMATS, type Precision } from "../kernel/precision.js";
import type { BodyShader } from "./gpu-shader.js";
import { measurementRoom, type BodyBuffer, type Mover, type MoverFactory, type Order, type Witness } from "./mover.js";
import type { Plan, Turn } from "./plan.js";

const BINDINGS = ["uniform", "storage", "read-only-storage", "read-only-storage", "storage", "storage"] as const;
const FRAME_BYTES = 32;
const PORTION_MILLISECONDS = 50;
const MOST_DISPATCHES = 512;
/** Mesa's llvmpipe silently ends an invocation's loops after 65,535 iterations in total. */
const MOST_ITERATIONS = 32_768;
/** Keeps the counts of steps and turns exact in the shader. */
const MOST_STEPS = 65_536;
const BATCH_BYTES = 48 * 2 ** 20;
/** In pairs: what a whole batch may do in the least dispatch. */
const LEAST_DISPATCH = { hardware: 2e9, software: 2e7 };

interface Compiled {
  readonly gpu: Gpu;
  readonly plan: Plan;
  readonly precision: Precision;
  readonly shader: BodyShader;
  readonly pipelines: readonly GPUComputePipeline[];
  /** The pairs that fit a portion. It starts small, and batches learn from each other. */
  budget: number;
}

interface Dispatch {
  readonly turns: readonly [number, number];
  readonly sourceTiles: readonly [number, number];
  readonly pipeline: number;
  readonly workgroups: number;
  readonly work: number;
}

export async function compileGpuMovers(
  gpu: Gpu,
  plan: Plan,
  precision: Precision,
  shader: BodyShader,
): Promise<MoverFactory> {
  const bytes = Math.max(plan.rows.length * plan.count, shader.scratch) * FORMATS[precision].bytes;
  if (bytes > gpu.bufferLimit)
    throw new DeviceError(
      `one member needs ${formatCount(bytes)} bytes, and the GPU's buffers hold ${formatCount(gpu.bufferLimit)}`,
    );
  const pipelines = await Promise.all(shader.codes.map((code) => gpu.pipeline(code, BINDINGS)));
  const compiled = { gpu, plan, precision, shader, pipelines, budget: 2e6 };
  const least = plan.count * (16 + (shader.tiled ? Math.min(shader.tileSize, plan.massive) : plan.massive));
  const fitting = LEAST_DISPATCH[gpu.adapter.software ? "software" : "hardware"] / least;
  return {
    batchSize: Math.max(1, Math.floor(Math.min(8192, fitting, Math.min(BATCH_BYTES, gpu.bufferLimit) / bytes))),
    mostSteps: (members) => (plan.everyStep ? measurementRoom(members, plan.readings) : MOST_STEPS),
    load: (states) => gpu.guard("loading the bodies", () => new GpuMover(compiled, states)),
  };
}

class GpuMover implements Mover {
  private readonly buffers: Record<
    "frame" | "trial" | "orders" | "script" | "scratch" | "readings" | "frames" | "state",
    GPUBuffer
  >;
  private readonly bindGroups: readonly GPUBindGroup[];
  private readonly memberBytes: number;
  private readonly room: number;
  private readonly count: number;
  private disposed = false;

  /** Call inside `gpu.guard`. */
  constructor(
    private readonly compiled: Compiled,
    states: readonly Numbers[],
  ) {
    const { gpu, plan, precision, shader, pipelines } = compiled;
    const { bytes } = FORMATS[precision];
    const measuring = [0, 1].map((n) => ({ pass: plan.passes.length + n, kick: 0, drift: 0 }));
    const script = [
      ...plan.probes.flatMap(({ row, place }) => [row, place]),
      ...[...plan.prime, ...measuring, ...plan.step, ...measuring].flatMap(({ pass, kick, drift }) => [
        pass,
        kick,
        drift,
      ]),
    ];
    const forEach = (numbers: number, usage = 0): GPUBuffer =>
      gpu.createBuffer(USAGE.storage | usage, states.length * numbers * bytes);
    this.count = states.length;
    this.memberBytes = plan.rows.length * plan.count * bytes;
    this.room = plan.everyStep ? measurementRoom(states.length, plan.readings) : 1;
    this.buffers = {
      frame: gpu.createBuffer(USAGE.uniform, FRAME_BYTES),
      trial: forEach(plan.rows.length * plan.count),
      orders: forEach(2 + plan.constants.length),
      script: gpu.createBuffer(USAGE.storage, encodeAll(precision, Float64Array.from(script))),
      scratch: forEach(shader.scratch),
      readings: forEach(this.room * plan.readings),
      frames: gpu.createBuffer(0, MOST_DISPATCHES * FRAME_BYTES),
      state: forEach(plan.rows.length * plan.count, USAGE.vertex),
    };
    this.bindGroups = pipelines.map((pipeline) =>
      gpu.bindGroup(pipeline, Object.values(this.buffers).slice(0, BINDINGS.length)),
    );
    states.forEach((bodies, member) =>
      gpu.device.queue.writeBuffer(this.buffers.state, member * this.memberBytes, bodies),
    );
  }

  async attempt(
    turns: readonly Turn[],
    orders: readonly (Order | undefined)[],
    witness?: Witness,
  ): Promise<Float64Array[]> {
    const { gpu, plan, precision } = this.compiled;
    const { buffers, room } = this;
    const settings = orders.flatMap((order) =>
      order ? [order.steps, order.h, ...order.constants] : [0, 0, ...plan.constants.map(() => 0)],
    );
    await gpu.guard("advancing the bodies", () => {
      const encoder = gpu.device.createCommandEncoder();
      encoder.copyBufferToBuffer(buffers.state, 0, buffers.trial, 0, orders.length * this.memberBytes);
      encoder.clearBuffer(buffers.readings);
      gpu.device.queue.writeBuffer(buffers.orders, 0, encodeAll(precision, Float64Array.from(settings)));
      gpu.device.queue.submit([encoder.finish()]);
    });
    const counts = orders.flatMap((order) => order?.steps ?? []);
    const run = (from: number, to: number): Promise<void> =>
      this.submit(turns, this.dispatches(turns, counts, from, to));
    const watched = witness ? Math.min(witness.turns, turns.length) : 0;
    let before = witness && (await this.read("trial", witness.members));
    for (let turn = 0; witness && turn < watched; turn++) {
      await run(turn, turn + 1);
      const after = await this.read("trial", witness.members);
      for (const [i, member] of witness.members.entries())
        await witness.see({
          turn: turns[turn],
          order: orders[member] as Order,
          before: (before as Numbers[])[i],
          after: after[i],
        });
      before = after;
    }
    const most = Math.max(...counts);
    await run(watched, most * (turns.length + 2));

    const length = ((orders.length - 1) * room + Math.min(room, most)) * plan.readings * FORMATS[precision].bytes;
    const bytes = await gpu.guard("measuring the bodies", () =>
      gpu.readBack(gpu.device.createCommandEncoder(), buffers.readings, length),
    );
    const readings = decodeAll(precision, new Float32Array(bytes));
    return orders.map((order, member) => {
      const own = readings.subarray(
        member * room * plan.readings,
        (member * room + Math.min(room, order?.steps ?? 0)) * plan.readings,
      );
      if (order && !own.at(-1 - plan.probes.length))
        throw new DeviceError("the GPU returned nothing: it may have been lost");
      return own;
    });
  }

  commit(members: readonly number[]): void {
    const { device } = this.compiled.gpu;
    const encoder = device.createCommandEncoder();
    this.copy(encoder, this.buffers.trial, members, this.buffers.state, (i) => members[i]);
    device.queue.submit([encoder.finish()]);
  }

  async read(which: "state" | "trial", members: readonly number[]): Promise<Numbers[]> {
    const { gpu } = this.compiled;
    const { memberBytes } = this;
    if (members.length === 0) return [];
    const bytes = await gpu.guard("reading the bodies", () => {
      const gathered = gpu.createBuffer(0, members.length * memberBytes);
      const encoder = gpu.device.createCommandEncoder();
      this.copy(encoder, this.buffers[which], members, gathered, (i) => i);
      return gpu.readBack(encoder, gathered, members.length * memberBytes).finally(() => gathered.destroy());
    });
    return members.map((_, i) => new Float32Array(bytes, i * memberBytes, memberBytes / 4));
  }

  locate(row: number): BodyBuffer {
    const { count } = this.compiled.plan;
    const stride = FORMATS[this.compiled.precision].bytes;
    return { buffer: this.buffers.state, offset: row * count * stride, stride, count };
  }

  dispose(): void {
    this.disposed = true;
    for (const buffer of Object.values(this.buffers)) buffer.destroy();
  }

  /** Copies members, which are in order, with one command for each unbroken run of them. */
  private copy(
    encoder: GPUCommandEncoder,
    source: GPUBuffer,
    members: readonly number[],
    target: GPUBuffer,
    placeOf: (i: number) => number,
  ): void {
    const size = this.memberBytes;
    for (let first = 0, end = 1; first < members.length; first = end++) {
      while (members[end] === members[end - 1] + 1) end++;
      encoder.copyBufferToBuffer(source, members[first] * size, target, placeOf(first) * size, (end - first) * size);
    }
  }

  /** Cuts some turns into dispatches, each within the budget at the time. `counts` has the steps of the members at work. */
  private *dispatches(
    turns: readonly Turn[],
    counts: readonly number[],
    from: number,
    to: number,
  ): Generator<Dispatch> {
    const { compiled } = this;
    const { plan, shader } = compiled;
    const [tiles, sourceTiles] = [plan.count, plan.massive].map((count) => Math.ceil(count / shader.tileSize));
    const bodies = counts.length * plan.count;
    const lastSteps = new Set(counts);
    for (let turn = from; turn < to;) {
      if (!shader.tiled) {
        const each = plan.cost(turns) / (turns.length + 2);
        const fitting = Math.min(
          compiled.budget / (bodies * each),
          MOST_ITERATIONS / (tiles * (each + shader.tileSize)),
          to - turn,
        );
        const taken = Math.max(1, Math.floor(fitting));
        yield {
          turns: [turn, (turn += taken)],
          sourceTiles: [0, sourceTiles],
          pipeline: 0,
          workgroups: 1,
          work: taken * bodies * each,
        };
        continue;
      }
      const [step, position] = [Math.floor(turn / (turns.length + 2)), turn % (turns.length + 2)];
      const range = [turn, ++turn] as const;
      if (position >= turns.length && !plan.everyStep && !lastSteps.has(step + 1)) continue;
      const pipeline = turns[position]?.pass ?? plan.passes.length + position - turns.length;
      const sweeps = plan.passes[pipeline]?.sweep;
      const perTile = bodies * (4 + (sweeps ? Math.min(shader.tileSize, plan.massive) : 0));
      const workgroups = position > turns.length ? 1 : tiles;
      let tile = sweeps ? 0 : sourceTiles;
      do {
        const fitting = Math.max(1, Math.floor(Math.min(compiled.budget / perTile, MOST_ITERATIONS / shader.tileSize)));
        const taken = Math.min(fitting, sourceTiles - tile);
        yield {
          turns: range,
          sourceTiles: [tile, (tile += taken)],
          pipeline,
          workgroups,
          work: Math.max(1, taken) * perTile,
        };
      } while (tile < sourceTiles);
    }
  }

  private async submit(turns: readonly Turn[], dispatches: Iterable<Dispatch>): Promise<void> {
    let [portion, work]: [Dispatch[], number] = [[], 0];
    for (const dispatch of dispatches) {
      if (portion.length === MOST_DISPATCHES || (work > 0 && work + dispatch.work > this.compiled.budget)) {
        await this.submitPortion(turns, portion, work);
        [portion, work] = [[], 0];
      }
      portion.push(dispatch);
      work += dispatch.work;
    }
    if (work > 0) await this.submitPortion(turns, portion, work);
  }

  private async submitPortion(turns: readonly Turn[], portion: readonly Dispatch[], work: number): Promise<void> {
    const { compiled, buffers } = this;
    const { gpu, plan, pipelines } = compiled;
    if (this.disposed) throw new DeviceError("the batch has been disposed");
    const script = turns === plan.prime ? 0 : plan.prime.length + 2;
    const frames = portion.flatMap((each) => [
      0,
      script,
      turns.length + 2,
      ...each.turns,
      ...each.sourceTiles,
      this.room,
    ]);
    const started = performance.now();
    await gpu.guard("advancing the bodies", () => {
      const { queue } = gpu.device;
      const encoder = gpu.device.createCommandEncoder();
      queue.writeBuffer(buffers.frames, 0, Uint32Array.from(frames));
      portion.forEach(({ pipeline, workgroups }, i) => {
        encoder.copyBufferToBuffer(buffers.frames, i * FRAME_BYTES, buffers.frame, 0, FRAME_BYTES);
        gpu.dispatch(encoder, pipelines[pipeline], this.bindGroups[pipeline], workgroups, this.count);
      });
      queue.submit([encoder.finish()]);
      return queue.onSubmittedWorkDone();
    });
    const fitting = (work * PORTION_MILLISECONDS) / Math.max(0.1, performance.now() - started);
    // A small portion is mostly waiting, so it says nothing against a larger budget.
    if (work > compiled.budget / 4 || fitting > compiled.budget)
      compiled.budget = Math.max(1e5, Math.min(fitting, 8 * Math.max(work, compiled.budget / 8)));
  }
}
