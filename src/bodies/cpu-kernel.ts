// The passes as WebAssembly, with a body in each lane.
// A field whose elements are vectors lies in memory as one plain row, so a loop over its elements visits a parcel of bodies.
import { compileCached } from "../cpu/executor.js";
import type { Frame } from "../cpu/memory.js";
import { printWasm } from "../cpu/print.js";
import { allocate, encodeAll, type Numbers } from "../kernel/block.js";
import { Builder, type RealArray } from "../kernel/builder.js";
import type { Kernel, Layout, Slot } from "../kernel/ir.js";
import { FORMATS, type Precision } from "../kernel/precision.js";
import type { Index, Real } from "../kernel/values.js";
import type { Call, ParcelJob, Task } from "./cpu-runner.js";
import type { Order } from "./mover.js";
import type { Site, Sweep } from "./passes.js";
import type { Plan, Turn } from "./plan.js";

const [PASS, KICK, DRIFT] = [0, 1, 2];
/** The step; the vectors in use; the place of the parcel's first body among the sources. The constants follow. */
const [STEP, VECTORS, FIRST, FACTS] = [0, 1, 2, 3];

function build(plan: Plan, precision: Precision, lanes: number, vectors: number): Kernel {
  const k = new Builder(precision);
  const rows = new Map(plan.rows.map((row) => [row, k.fields(row, vectors)]));
  const rowOf = (row: string): RealArray => rows.get(row) as RealArray;
  const measured = k.fields("measured", plan.aggregates.length + 1);
  const sourceRows = new Set(plan.passes.flatMap(({ sweep }) => sweep?.sources ?? []));
  const sources = new Map([...sourceRows].map((row) => [row, k.table(`source ${row}`, plan.massive, false)]));
  const [settings, facts] = [k.table("settings", 3, false), k.table("facts", FACTS + plan.constants.length, false)];
  const constants = plan.constants.map((_, i) => facts.at(FACTS + i));
  const [kick, drift] = [KICK, DRIFT].map((share) => settings.at(share).mul(facts.at(STEP)));

  // Every row is read; what goes unused is dropped.
  const siteAt = (vector: Index): Site => {
    const own = new Map(plan.rows.map((row) => [row, rowOf(row).at(vector)]));
    const constant: Site["constant"] = (formula) => constants[plan.constants.indexOf(formula)];
    return { k, kick, drift, constant, own: (row) => own.get(row) as Real };
  };
  // A loop that runs or not, where a branch would put a mask on every write.
  const overParcel = (pass: number, body: (vector: Index) => void): void =>
    k.for(0, k.least(settings.at(PASS).eq(pass).select(facts.at(VECTORS), 0)), body);

  const runSweep = (sweep: Sweep, vector: Index): Real[] => {
    const site = siteAt(vector);
    const totals = sweep.start(k).map((value) => k.variable(value));
    const over = (from: Index | number, to: Index | number, mayMeetItself: boolean): void =>
      k.for(
        from,
        to,
        (j) => {
          const values = new Map(sweep.sources.map((row) => [row, (sources.get(row) as RealArray).at(j)]));
          const source = (row: string): Real => values.get(row) as Real;
          const other = mayMeetItself ? j.toReal().eq(site.own("place")).not() : k.mask(true);
          const next = sweep.add(
            site,
            source,
            totals.map((total) => total.get()),
            other,
          );
          totals.forEach((total, n) => total.set(next[n]));
        },
        false,
      );
    if (plan.massive <= 2 * lanes) over(0, plan.massive, true);
    else {
      // Only the sources that are in these very lanes need the test.
      const first = facts.at(FIRST).add(vector.toReal().mul(lanes));
      const [from, to] = [first, first.add(lanes)].map((place) => k.least(place.min(plan.massive)));
      over(0, from, false);
      over(from, to, true);
      over(to, plan.massive, false);
    }
    return totals.map((total) => total.get());
  };

  plan.passes.forEach(({ sweep, writes, finish }, pass) =>
    overParcel(pass, (vector) => {
      const totals = sweep ? runSweep(sweep, vector) : [];
      finish(siteAt(vector), totals).forEach((value, n) => rowOf(writes[n]).set(vector, value));
    }),
  );
  const totals = Array.from({ length: measured.length }, (_, n) => k.variable(n < plan.sums ? 0 : -k.format.largest));
  overParcel(plan.passes.length, (vector) =>
    plan
      .measure(siteAt(vector))
      .forEach((part, n) => totals[n].set(totals[n].get()[n < plan.sums ? "add" : "max"](part))),
  );
  totals.forEach((total, n) => measured.set(n, total.get()));
  return k.finish(k.mask(false), 1);
}

/** A run of places in a member's rows. */
export type Stretch = readonly [from: number, to: number];

export class CpuKernel {
  private constructor(
    readonly plan: Plan,
    readonly precision: Precision,
    /** The bodies that a parcel has room for. */
    readonly capacity: number,
    private readonly layout: Layout,
    private readonly frame: Frame,
    private readonly code: Pick<ParcelJob, "key" | "module">,
  ) {}

  static async compile(plan: Plan, precision: Precision, room: number): Promise<CpuKernel> {
    // Short sweeps and Kepler's equation are bound by latency, and gain the most from interleaved vectors.
    const groups = plan.massive > 16 ? 2 : 3;
    const lanes = (16 * groups) / FORMATS[precision].bytes;
    const vectors = Math.ceil(room / lanes);
    const kernel = build(plan, precision, lanes, vectors);
    const { binary, frame } = printWasm(kernel, groups);
    return new CpuKernel(plan, precision, vectors * lanes, kernel.layout, frame, await compileCached(binary));
  }

  get lanes(): number {
    return this.frame.lanes;
  }

  /** Some stretches of a member's bodies as a parcel. The lanes left over repeat the last body, and count for nothing. */
  pack(bodies: Numbers, stretches: readonly Stretch[]): Numbers {
    const { plan, capacity, lanes } = this;
    const parcel = allocate(this.precision, plan.rows.length * capacity);
    plan.rows.forEach((name, row) => {
      let at = row * capacity;
      for (const [from, to] of stretches) {
        parcel.set(bodies.subarray(row * plan.count + from, row * plan.count + to), at);
        at += to - from;
      }
      parcel.fill(name === "counted" ? 0 : parcel[at - 1], at, lanes * Math.ceil(at / lanes));
    });
    return parcel;
  }

  /** `used` counts the parcel's bodies, and `first` is the place of its first. */
  facts({ h, constants }: Order, used: number, first: number): number[] {
    return [h, Math.ceil(used / this.lanes), first, ...constants];
  }

  /** The position in memory of a parcel's number. */
  position(row: number, place: number): number {
    return this.field(this.plan.rows[0]) + row * this.capacity + place;
  }

  /** The positions of the aggregates and the health: for each, one for every lane. */
  measured(): number[] {
    return Array.from({ length: (this.plan.aggregates.length + 1) * this.lanes }, (_, i) => this.field("measured") + i);
  }

  /** Whole steps of parcels that begin with all the massive bodies, and so are their own sources. */
  wholeSteps(turns: readonly Turn[], tasks: readonly Task[]): ParcelJob {
    const { plan } = this;
    const copies = (pass: number): Call["copies"] =>
      (plan.passes[pass].sweep?.sources ?? []).map((row) => [
        this.shared(`source ${row}`),
        this.field(row),
        this.field(row) + plan.massive,
      ]);
    const calls = turns.map(({ pass, kick, drift }) => ({ settings: [pass, kick, drift], copies: copies(pass) }));
    return { ...this.job(calls, tasks), measure: { settings: [plan.passes.length], copies: [] } };
  }

  /** One turn of any parcels. `sourceRow` gives a row of the massive bodies. */
  oneTurn({ pass, kick, drift }: Turn, sourceRow: (row: number) => Numbers, tasks: readonly Task[]): ParcelJob {
    const job = this.job([{ settings: [pass, kick, drift], copies: [] }], tasks);
    const rows = this.plan.passes[pass].sweep?.sources ?? [];
    const sources = rows.map((row) => [this.shared(`source ${row}`), sourceRow(this.plan.rows.indexOf(row))] as const);
    return { ...job, writes: [...job.writes, ...sources] };
  }

  private job(calls: readonly Call[], tasks: readonly Task[]): ParcelJob {
    const { frame, layout, plan } = this;
    const tables = [...layout.sharedSlots.values()].reduce((total, { length }) => total + length, 0);
    // The series' coefficients lie after the named tables.
    const coefficients = encodeAll(this.precision, layout.sharedDefaults.subarray(tables));
    return {
      ...this.code,
      pages: Math.ceil(frame.block / 65536),
      occupied: [frame.occupied, frame.occupied + frame.lanes * frame.bytes],
      places: { settings: this.shared("settings"), facts: this.shared("facts"), bodies: this.position(0, 0) },
      writes: [[frame.shared / frame.bytes + tables, coefficients]],
      everyStep: plan.everyStep,
      calls,
      tasks,
    };
  }

  private field(name: string): number {
    return this.frame.fields / this.frame.bytes + (this.layout.slots.get(name) as Slot).row * this.lanes;
  }

  private shared(name: string): number {
    return this.frame.shared / this.frame.bytes + (this.layout.sharedSlots.get(name) as Slot).row;
  }
}
