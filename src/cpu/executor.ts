// The CPU backend: a kernel compiled to WebAssembly, run on this thread while that is brief and on workers after.
import { MemberBlock } from "../kernel/block.js";
import type { Batch, BatchProgress, Executor } from "../kernel/executor.js";
import type { Kernel } from "../kernel/ir.js";
import { FORMATS } from "../kernel/precision.js";
import type { Frame } from "./memory.js";
import { WorkerPool } from "./pool.js";
import { printWasm } from "./print.js";
import { createRunner, type Job, type Reply } from "./runner.js";

const SLICE_MILLISECONDS = 50;
/** Starting workers takes longer than this, so a smaller job does without. */
const INLINE_MILLISECONDS = 20;
const BATCH_BYTES = 4 * 2 ** 20;
const CACHED_MODULES = 16;

const pool = new WorkerPool(createRunner);
const runInline = createRunner();
const modules = new Map<Uint8Array, { key: number; module: WebAssembly.Module }>();
let compiled = 0;

/** Compiled code is kept, because the engine optimises it only once it has run for a while. */
export async function compileCached(
  binary: Uint8Array<ArrayBuffer>,
): Promise<{ key: number; module: WebAssembly.Module }> {
  const isSame = (other: Uint8Array): boolean =>
    other.length === binary.length && other.every((byte, i) => byte === binary[i]);
  const known = [...modules.keys()].find(isSame) ?? binary;
  const entry = modules.get(known) ?? { key: compiled++, module: await WebAssembly.compile(binary) };
  modules.delete(known);
  modules.set(known, entry);
  if (modules.size > CACHED_MODULES) modules.delete(modules.keys().next().value as Uint8Array);
  return entry;
}

export interface CpuOptions {
  readonly members: number;
  readonly threads: number;
  /** How many vectors to interleave where there are members enough. */
  readonly groups: number;
  /** Whether all members take equally long. */
  readonly isEven?: boolean;
  /** An executor whose threads this one shares. */
  readonly beside?: Executor;
}

/** Lets so many jobs run at once. */
class Turns {
  private readonly waiting: (() => void)[] = [];
  private running = 0;

  constructor(private readonly threads: number) {}

  async take<T>(job: () => Promise<T> | T): Promise<T> {
    if (this.running === this.threads) await new Promise<void>((resolve) => this.waiting.push(resolve));
    else this.running++;
    try {
      return await job();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }
}

export async function compileForCpu(
  kernel: Kernel,
  { members, threads, groups, isEven, beside }: CpuOptions,
): Promise<Executor> {
  const { bytes } = FORMATS[kernel.layout.precision];
  const share = Math.ceil(members / threads);
  const { binary, frame } = printWasm(kernel, Math.min(groups, Math.ceil((share * bytes) / 16)));
  // Many batches to a thread even out the ends, but each needs enough members to keep its lanes refilled.
  const balanced = Math.max(Math.ceil(share / (isEven ? 8 : 32)), Math.min(share, 16 * frame.lanes));
  const fitting = Math.min(8192, BATCH_BYTES / (kernel.layout.rows * bytes));
  const batchSize = frame.lanes * Math.max(1, Math.ceil(Math.min(balanced, fitting) / frame.lanes));
  const turns = beside instanceof CpuExecutor ? beside.turns : new Turns(threads);
  // A spare batch stands ready, so that no worker waits while this thread prepares one.
  return new CpuExecutor({ ...(await compileCached(binary)), frame }, turns, threads + 1, batchSize);
}

class CpuExecutor implements Executor {
  private inlineSpent = 0;
  private fuel = 4;

  constructor(
    private readonly code: { key: number; module: WebAssembly.Module; frame: Frame },
    readonly turns: Turns,
    readonly concurrency: number,
    readonly batchSize: number,
  ) {}

  async load(first: MemberBlock, firstShared: Float64Array): Promise<Batch> {
    let [block, shared] = [first, firstShared];
    return {
      advance: async (): Promise<BatchProgress> => {
        const { data, busy, done } = await this.turns.take(() => this.work(block, shared));
        block = new MemberBlock(block.layout, block.count, data);
        return { busy, done };
      },
      resume(values) {
        shared = values;
        block.write("busy", 1);
      },
      read: async (members) => (members ? block.select(members) : block),
      dispose() {},
    };
  }

  private async work({ data, count }: MemberBlock, shared: Float64Array): Promise<Reply> {
    // A large block takes long to send, so it stays for longer.
    const milliseconds = Math.max(SLICE_MILLISECONDS, data.byteLength / 1e5);
    const job: Job = { ...this.code, shared, data, count, fuel: this.fuel, milliseconds };
    const inline = this.inlineSpent < INLINE_MILLISECONDS && !pool.hasIdleWorker;
    if (!inline) this.inlineSpent = Infinity;
    const reply = inline ? this.workInline(job) : await pool.run(job);
    this.fuel = reply.fuel;
    return reply;
  }

  private workInline(job: Job): Reply {
    const started = performance.now();
    const [reply] = runInline({ ...job, milliseconds: INLINE_MILLISECONDS - this.inlineSpent });
    this.inlineSpent += performance.now() - started;
    return reply;
  }
}
