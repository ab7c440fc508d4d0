// Compact systems on the CPU, in parcels of bodies. How bodies are parcelled never depends on the threads.
// With few massive bodies every parcel carries a copy of them, and takes many steps alone.
// With many, the parcels take one turn at a time, and meet between turns.
import { WorkerPool } from "../cpu/pool.js";
import { RunError } from "../errors.js";
import { allocate, type Numbers } from "../kernel/block.js";
import { FORMATS, type Precision } from "../kernel/precision.js";
import { CpuKernel, type Stretch } from "./cpu-kernel.js";
import { createParcelRunner, type ParcelJob, type Task, type TaskResult } from "./cpu-runner.js";
import { measurementRoom, type Mover, type MoverFactory, type Order } from "./mover.js";
import type { Plan, Turn } from "./plan.js";

/** Up to here a force pass is too brief to gain from being shared among threads. */
const MOST_CARRIED = 640;
const [CARRYING_PARCEL, PLAIN_PARCEL] = [1024, 128];
/** In pairs: what is worth sharing among workers, what may hold up this thread, and a job of some 50 ms. */
const [SHARED_WORK, INLINE_WORK, JOB_WORK] = [4e5, 4e6, 4e7];
const BATCH_BYTES = 32 * 2 ** 20;

const pool = new WorkerPool(createParcelRunner);
const runInline = createParcelRunner();

export async function compileCpuMovers(
  plan: Plan,
  precision: Precision,
  threads: number,
  tiled: boolean,
): Promise<MoverFactory> {
  const { count, massive } = plan;
  const carried = tiled || massive > MOST_CARRIED ? 0 : massive;
  const size = carried > 0 ? Math.max(CARRYING_PARCEL, 4 * massive) : PLAIN_PARCEL;
  const kernel = await CpuKernel.compile(plan, precision, Math.min(count, size));
  const stretches: Stretch[] = [];
  for (let from = 0; from < count;) {
    const to = Math.min(count, from + kernel.capacity - (from > 0 ? carried : 0));
    stretches.push([from, (from = to)]);
  }
  const fitting = Math.min(
    BATCH_BYTES / (plan.rows.length * count * FORMATS[precision].bytes),
    (threads * JOB_WORK) / (count * plan.cost(plan.step)),
  );
  return {
    batchSize: Math.max(1, Math.min(1024, Math.floor(fitting))),
    mostSteps: (members) => (plan.everyStep ? measurementRoom(members, stretches.length * plan.readings) : Infinity),
    load: async (states) => new CpuMover(kernel, stretches, carried, threads, states),
  };
}

class CpuMover implements Mover {
  private readonly trials: Numbers[] = [];
  private readonly plan: Plan;
  private disposed = false;

  constructor(
    private readonly kernel: CpuKernel,
    /** The bodies that each parcel answers for. */
    private readonly stretches: readonly Stretch[],
    /** How many bodies of the first parcel the others carry in front of their own. */
    private readonly carried: number,
    private readonly threads: number,
    private readonly states: Numbers[],
  ) {
    this.plan = kernel.plan;
  }

  async attempt(turns: readonly Turn[], orders: readonly (Order | undefined)[]): Promise<Float64Array[]> {
    const { kernel, plan, stretches } = this;
    const parcels = orders.map((order, member) => (order ? this.tasksOf(member, order) : []));
    const results: TaskResult[][] = [];
    if (this.carried > 0) {
      const all = await this.run(parcels.flat(), plan.cost(turns), (tasks) => kernel.wholeSteps(turns, tasks));
      for (const { length } of parcels) results.push(all.splice(0, length));
    } else for (const tasks of parcels) results.push(tasks.length > 0 ? await this.turnByTurn(turns, tasks) : []);

    return results.map((parts, member) => {
      if (parts.length === 0) return new Float64Array();
      const trial = (this.trials[member] = allocate(kernel.precision, plan.rows.length * plan.count));
      stretches.forEach(([from, to], p) => {
        for (let row = 0, at = this.lead(p); row < plan.rows.length; row++, at += kernel.capacity)
          trial.set(parts[p].bodies.subarray(at, at + to - from), row * plan.count + from);
      });
      return this.combine(parts, plan.everyStep ? (orders[member] as Order).steps : 1);
    });
  }

  commit(members: readonly number[]): void {
    for (const member of members) this.states[member] = this.trials[member];
  }

  async read(which: "state" | "trial", members: readonly number[]): Promise<Numbers[]> {
    return members.map((member) => (which === "state" ? this.states : this.trials)[member]);
  }

  dispose(): void {
    this.disposed = true;
  }

  /** The carried bodies in front of a parcel's own. */
  private lead(parcel: number): number {
    return parcel > 0 ? this.carried : 0;
  }

  private tasksOf(member: number, order: Order): Task[] {
    const { kernel, plan } = this;
    const measured = kernel.measured();
    return this.stretches.map(([from, to], p) => {
      const lead = this.lead(p);
      const held = plan.probes.filter(({ place }) => place >= from && place < to);
      return {
        bodies: kernel.pack(this.states[member], [
          [0, lead],
          [from, to],
        ]),
        facts: kernel.facts(order, lead + to - from, this.carried > 0 ? 0 : from),
        steps: order.steps,
        probes: [...measured, ...held.map(({ row, place }) => kernel.position(row, lead + place - from))],
      };
    });
  }

  private async turnByTurn(turns: readonly Turn[], given: readonly Task[]): Promise<TaskResult[]> {
    const { kernel, plan } = this;
    const [{ steps }] = given;
    let tasks = given.map((task) => ({ ...task, steps: 1 }));
    const sourceRow = (row: number): Numbers => {
      const values = allocate(kernel.precision, plan.massive);
      for (let p = 0; p * kernel.capacity < plan.massive; p++) {
        const length = Math.min(kernel.capacity, plan.massive - p * kernel.capacity);
        values.set(
          tasks[p].bodies.subarray(row * kernel.capacity, row * kernel.capacity + length),
          p * kernel.capacity,
        );
      }
      return values;
    };
    const probed = tasks.map(({ probes }) => new Float64Array(probes.length * (plan.everyStep ? steps : 1)));
    for (let step = 0; step < steps; step++) {
      for (const turn of turns) {
        const job = kernel.oneTurn(turn, sourceRow, []);
        const results = await this.run(tasks, plan.cost([turn]), (some) => ({ ...job, tasks: some }));
        tasks = tasks.map((task, p) => ({ ...task, bodies: results[p].bodies }));
      }
      if (!plan.everyStep && step < steps - 1) continue;
      const results = await this.run(tasks, 1, (some) => kernel.wholeSteps([], some));
      results.forEach((result, p) => probed[p].set(result.probed, plan.everyStep ? step * result.probed.length : 0));
    }
    return tasks.map(({ bodies }, p) => ({ bodies, probed: probed[p] }));
  }

  /** `cost` is that of one step of one body. */
  private async run(
    tasks: readonly Task[],
    cost: number,
    jobOf: (tasks: readonly Task[]) => ParcelJob,
  ): Promise<TaskResult[]> {
    const work = tasks.reduce((total, { steps }) => total + steps * cost * this.kernel.capacity, 0);
    const threads = Math.min(this.threads, tasks.length, Math.ceil(work / (SHARED_WORK / 2)));
    if (this.disposed) throw new RunError("the batch has been disposed");
    if (work < (threads > 1 ? SHARED_WORK : INLINE_WORK)) return runInline(jobOf(tasks))[0];
    const jobs = Math.min(tasks.length, threads * Math.ceil(work / (threads * JOB_WORK)));
    const results: TaskResult[][] = [];
    let next = 0;
    const takeJobs = async (): Promise<void> => {
      for (let job = next++; job < jobs; job = next++) {
        if (this.disposed) throw new RunError("the batch has been disposed");
        const [from, to] = [job, job + 1].map((n) => Math.floor((n * tasks.length) / jobs));
        results[job] = await pool.run(jobOf(tasks.slice(from, to)));
      }
    };
    await Promise.all(Array.from({ length: threads }, takeJobs));
    return results.flat();
  }

  /** Joins the lanes and the parcels of each measurement. */
  private combine(parts: readonly TaskResult[], measurements: number): Float64Array {
    const { plan, stretches } = this;
    const { lanes } = this.kernel;
    const reduced = plan.aggregates.length + 1;
    const readings = new Float64Array(measurements * plan.readings);
    for (let m = 0; m < measurements; m++)
      readings.fill(-Infinity, m * plan.readings + plan.sums, m * plan.readings + reduced);
    parts.forEach(({ probed }, p) => {
      const held = plan.probes.flatMap(({ place }, n) =>
        place >= stretches[p][0] && place < stretches[p][1] ? n : [],
      );
      // Carried bodies are summed in the first parcel alone.
      const summed = this.lead(p) === 0;
      for (let m = 0, at = 0; m < measurements; m++) {
        const first = m * plan.readings;
        for (let n = 0; n < reduced; n++) {
          for (let lane = 0; lane < lanes; lane++, at++) {
            if (n >= plan.sums) readings[first + n] = Math.max(readings[first + n], probed[at]);
            else if (summed) readings[first + n] += probed[at];
          }
        }
        for (const n of held) readings[first + reduced + n] = probed[at++];
      }
    });
    return readings;
  }
}
