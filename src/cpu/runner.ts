// Feeds a block of members through a kernel's lanes. A lane that finishes takes the next member.
import type { Numbers } from "../kernel/block.js";
import type { Frame } from "./memory.js";

export interface Job {
  /** Names the module, which cannot be compared once it has been sent. */
  readonly key: number;
  readonly module: WebAssembly.Module;
  readonly frame: Frame;
  readonly shared: Float64Array;
  readonly data: Numbers;
  readonly count: number;
  /** Passes through the main loop for each call of the kernel. */
  readonly fuel: number;
  readonly milliseconds: number;
}

export interface Reply {
  readonly data: Numbers;
  readonly fuel: number;
  readonly busy: number;
  readonly done: number;
}

/** Workers are started from this function's source, so it must use nothing from outside itself. */
export function createRunner(): (job: Job) => [Reply, ArrayBuffer[]] {
  // A run may alternate between two kernels, and fresh memory is slow.
  let recent: { key: number; memory: WebAssembly.Memory; advance: (fuel: number, yields: number) => void }[] = [];
  return (job) => {
    const { frame, count, data } = job;
    const { lanes, fieldRows, busyRow, bytes } = frame;
    const pages = Math.ceil((frame.block + data.byteLength) / 65536);
    let loaded = recent.find(({ key }) => key === job.key);
    if (!loaded || loaded.memory.buffer.byteLength < pages * 65536) {
      const memory = new WebAssembly.Memory({ initial: pages });
      const { advance } = new WebAssembly.Instance(job.module, { host: { memory } }).exports;
      loaded = { key: job.key, memory, advance: advance as (fuel: number, yields: number) => void };
    }
    const { buffer } = loaded.memory;
    const View = bytes === 4 ? Float32Array : Float64Array;
    const block = new View(buffer, frame.block, data.length);
    const fields = new View(buffer, frame.fields, fieldRows * lanes);
    const words = new Int32Array(buffer);
    block.set(data);
    new View(buffer, frame.shared, job.shared.length).set(job.shared);
    words[frame.rowBytes / 4] = count * bytes;

    const owners = new Int32Array(lanes);
    const seat = (lane: number, member: number): void => {
      owners[lane] = member;
      const mask = (frame.occupied + lane * bytes) / 4;
      words[mask] = words[mask + bytes / 4 - 1] = member < 0 ? 0 : -1;
      if (member < 0) return;
      words[frame.columns / 4 + lane] = frame.block + member * bytes;
      for (let row = 0; row < fieldRows; row++) fields[row * lanes + lane] = block[row * count + member];
    };
    const unseat = (lane: number): void => {
      const member = owners[lane];
      if (member >= 0)
        for (let row = 0; row < fieldRows; row++) block[row * count + member] = fields[row * lanes + lane];
    };

    let { fuel } = job;
    let next = 0;
    owners.fill(-1);
    const started = performance.now();
    for (let now = started; now - started < job.milliseconds;) {
      let seated = 0;
      for (let lane = 0; lane < lanes; lane++) {
        if (owners[lane] < 0 || fields[busyRow * lanes + lane] === 0) {
          unseat(lane);
          while (next < count && block[busyRow * count + next] === 0) next++;
          seat(lane, next < count ? next++ : -1);
        }
        if (owners[lane] >= 0) seated++;
      }
      if (seated === 0) break;
      loaded.advance(fuel, next < count ? 1 : 0);
      const before = now;
      now = performance.now();
      // Calls of about a millisecond keep the deadline, and let the engine swap in its optimised code.
      // A call of few passes may be longer, since a large implicit kernel factors its matrix anew in each.
      if (now - before > (fuel > 16 ? 2 : 50)) fuel = Math.ceil(fuel / 2);
      else if (now - before < (fuel < 16 ? 12 : 0.5) && fuel < 65536) fuel *= 2;
    }
    for (let lane = 0; lane < lanes; lane++) unseat(lane);

    let [busy, done] = [0, 0];
    for (let member = 0; member < count; member++) {
      const working = block[busyRow * count + member] !== 0;
      busy += working ? 1 : 0;
      done += working ? block[frame.progressRow * count + member] || 0 : 1;
    }
    data.set(block);
    recent = [...(pages > 1024 ? [] : [loaded]), ...recent.filter(({ key }) => key !== job.key)].slice(0, 2);
    return [{ data, fuel, busy, done: done / count }, [data.buffer]];
  };
}
