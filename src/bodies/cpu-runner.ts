// Runs parcels of bodies through the passes. Positions count numbers from the start of the module's memory.
import type { Numbers } from "../kernel/block.js";

/** One call of the module. `copies` are made first: each is a destination, a start and an end. */
export interface Call {
  readonly settings: readonly number[];
  readonly copies: readonly (readonly [number, number, number])[];
}

export interface Task {
  readonly bodies: Numbers;
  /** The settings that stay the same from call to call. */
  readonly facts: readonly number[];
  readonly steps: number;
  /** What to read at each measurement. */
  readonly probes: readonly number[];
}

export interface ParcelJob {
  /** Names the module, which cannot be compared once it has been sent. */
  readonly key: number;
  readonly module: WebAssembly.Module;
  readonly pages: number;
  /** The bytes of the mask that says which lanes are in use. */
  readonly occupied: readonly [number, number];
  readonly places: { readonly settings: number; readonly facts: number; readonly bodies: number };
  /** Written once, before the tasks. */
  readonly writes: readonly (readonly [place: number, values: Numbers])[];
  readonly calls: readonly Call[];
  readonly measure?: Call;
  readonly everyStep: boolean;
  readonly tasks: readonly Task[];
}

export interface TaskResult {
  readonly bodies: Numbers;
  readonly probed: Float64Array<ArrayBuffer>;
}

/** Workers are started from this function's source, so it must use nothing from outside itself. */
export function createParcelRunner(): (job: ParcelJob) => [TaskResult[], ArrayBuffer[]] {
  let loaded: { key: number; pages: number; buffer: ArrayBuffer; advance: () => void } | undefined;
  return (job) => {
    const { key, pages, places, calls, measure, everyStep } = job;
    if (loaded?.key !== key || loaded.pages !== pages) {
      const memory = new WebAssembly.Memory({ initial: pages });
      const { advance } = new WebAssembly.Instance(job.module, { host: { memory } }).exports;
      loaded = { key, pages, buffer: memory.buffer, advance: advance as () => void };
      new Uint8Array(memory.buffer).fill(255, ...job.occupied);
    }
    const { buffer, advance } = loaded;
    const memory = job.tasks[0].bodies.BYTES_PER_ELEMENT === 4 ? new Float32Array(buffer) : new Float64Array(buffer);
    for (const [place, values] of job.writes) memory.set(values, place);
    const run = ({ settings, copies }: Call): void => {
      for (const copy of copies) memory.copyWithin(copy[0], copy[1], copy[2]);
      for (let i = 0; i < settings.length; i++) memory[places.settings + i] = settings[i];
      advance();
    };
    const results = job.tasks.map(({ bodies, facts, steps, probes }) => {
      const probed = new Float64Array(probes.length * (everyStep ? steps : 1));
      memory.set(bodies, places.bodies);
      memory.set(facts, places.facts);
      for (let [step, at] = [1, 0]; step <= steps; step++) {
        for (const call of calls) run(call);
        if (!measure || (!everyStep && step < steps)) continue;
        run(measure);
        for (const probe of probes) probed[at++] = memory[probe];
      }
      return { bodies: memory.slice(places.bodies, places.bodies + bodies.length), probed };
    });
    return [results, results.flatMap(({ bodies, probed }) => [bodies.buffer, probed.buffer])];
  };
}
