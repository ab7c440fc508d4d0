// An observable over two axes of the ensemble, coarse at first and then finer, beside the orbit of a picked point.
import { STATUSES, StudyError, type Result, type Tally } from "liouville";
import type { Choice, FrameRequest, Panel, Picture, Point } from "../protocol.js";
import { between, brief, extent, shareOf, valueAt } from "../scale.js";
import { drawGrid } from "../stage/dots.js";
import type { GridAxis, Run } from "../stage/run.js";
import { addStatuses, awhile, choose, joinTables, memberTable, type Scene, type Table } from "../stage/scene.js";
import { Orbit } from "./orbit.js";

const [COARSEST, FINEST] = [16, 1024];
const STRIP_MILLISECONDS = 250;
/** A real GPU takes as long for fewer. */
const GPU_STRIP = 2 ** 14;
const STIFF_SHARE = "share of stiff steps";

export async function openMap(run: Run): Promise<Scene> {
  const axes = await run.gridAxes();
  if (axes.length !== 2 || run.plan.axes.length !== 2) {
    const reason = "a map needs exactly two entries of the form { from, to, count }, and no samples.";
    throw new StudyError(reason, { path: "ensemble" });
  }
  if (axes.some(({ range }) => range[0] === range[1]))
    throw new StudyError("an axis of a map needs two different ends.", { path: "ensemble" });
  if (run.capacity < FINEST) throw new StudyError("the members are too large for a map. Save or record less.");
  if (axes.some(({ count }) => count > FINEST)) run.notes.add(`This page refines a map to ${FINEST} points a side.`);
  const [x, y] = axes.map((axis) => ({ ...axis, count: Math.min(axis.count, FINEST) }));
  run.verify();
  return new MapScene(run, x, y);
}

class MapScene implements Scene {
  /** Each column of the result at the finest resolution, with rows rising. Coarse members fill the cells near them. */
  private readonly grids = new Map<string, Float32Array>();
  /** The grid that is being computed is the finest, halved this often. */
  private level: number;
  private strips: Table[] = [];
  private coarser: Table[] = [];
  private statuses: Tally["statuses"] = {};
  private nextColumn = 0;
  private stripMembers: number;
  private work?: Promise<void>;
  private picked?: { readonly point: Point; readonly orbit: Orbit };

  constructor(
    private readonly run: Run,
    private readonly x: GridAxis,
    private readonly y: GridAxis,
  ) {
    this.level = Math.max(0, Math.floor(Math.log2(Math.max(x.count, y.count) / COARSEST)));
    this.stripMembers = run.device && !run.device.adapterInfo.isFallbackAdapter ? GPU_STRIP : COARSEST ** 2;
  }

  get unfinished(): boolean {
    return this.level >= 0;
  }

  get pending(): boolean {
    return this.picked?.orbit.pending ?? false;
  }

  async advance(): Promise<void> {
    this.work ??= this.computeStrip().then(
      () => (this.work = undefined),
      (error: unknown) => void (this.run.failure = error),
    );
    await awhile(this.work, 2 * STRIP_MILLISECONDS);
  }

  async draw({ view, dark, sizes, pixelRatio }: FrameRequest): Promise<Picture> {
    const { x, y, grids } = this;
    const { states, observed } = this.run.plan;
    const choices = [
      choose(view, "color", grids.size > 0 ? [...grids.keys()] : [...observed, "steps"]),
      { ...choose(view, "x", [...states, "t"]), label: "Orbit across" },
      { ...choose(view, "y", states, 1), label: "Orbit up" },
    ];
    const values = grids.get(choices[0].value);
    const isShare = choices[0].value === STIFF_SHARE;
    const range = extent(values ?? [], 0.004);
    const color = { label: choices[0].value, range, ramp: isShare ? "share" : "heat" } as const;
    const cells = (axis: GridAxis): Point => between(axis, -0.5 / (axis.count - 1), 1 + 0.5 / (axis.count - 1));
    const image = values && { bitmap: drawGrid(values, [x.count, y.count], color, dark), x: cells(x), y: cells(y) };
    const point = view.point ?? [valueAt(x, 0.5), valueAt(y, 0.5)];
    const series = [{ x: [point[0]], y: [point[1]], mark: "ring" } as const];
    const title = `${this.counts.join(" × ")} members${this.unfinished ? ", refining" : ""}`;
    return {
      panels: [{ title, x, y, color, image, series }, await this.drawOrbit(point, choices, sizes[1][1] / pixelRatio)],
      choices,
    };
  }

  /** The finest grid that is complete. */
  async table(): Promise<Table> {
    return joinTables(this.coarser);
  }

  private get counts(): number[] {
    return [this.x, this.y].map(({ count }) => Math.max(2, Math.ceil(count / 2 ** Math.max(0, this.level))));
  }

  private async computeStrip(): Promise<void> {
    const { run, x, y, nextColumn: first } = this;
    const [columns, rows] = this.counts;
    const width = Math.max(1, Math.min(columns - first, Math.floor(Math.min(run.capacity, this.stripMembers) / rows)));
    const along = (axis: GridAxis, count: number, from: number, length: number): number[] =>
      Array.from({ length }, (_, i) => valueAt(axis, (from + i) / (count - 1)));
    const ensemble = { [x.axis]: along(x, columns, first, width), [y.axis]: along(y, rows, 0, rows) };
    const result = await run.solve({ ensemble, verify: false });
    const { integrateMs } = result.run.timings;
    run.countWork(result.run.steps, integrateMs);
    if (integrateMs < STRIP_MILLISECONDS / 2 && 2 * width * rows > this.stripMembers) this.stripMembers *= 2;
    else if (integrateMs > 2 * STRIP_MILLISECONDS && !run.device) this.stripMembers /= 2;

    this.paint(result, first, width);
    this.strips.push(memberTable(result));
    this.statuses = addStatuses(this.statuses, result.run.statuses);
    this.nextColumn += width;
    if (this.coarser.length === 0 || this.nextColumn === columns) run.statuses = this.statuses;
    if (this.nextColumn < columns) return;
    [this.coarser, this.strips, this.statuses, this.nextColumn] = [this.strips, [], {}, 0];
    this.level--;
  }

  private paint({ observed, steps, final, status, stableShare }: Result, first: number, width: number): void {
    const { x, y, grids } = this;
    const [columns, rows] = this.counts;
    const finals = Object.entries(final).map(([name, values]) => [`final ${name}`, values] as const);
    const shares = this.run.switches ? [[STIFF_SHARE, stableShare ?? steps.map(() => 0)] as const] : [];
    for (const [name, values] of [
      ...Object.entries(observed),
      ...shares,
      ["steps", steps] as const,
      ...finals.slice(0, 8),
    ]) {
      const grid = grids.get(name) ?? new Float32Array(x.count * y.count).fill(NaN);
      grids.set(name, grid);
      for (let i = 0; i < x.count; i++) {
        const column = Math.round((i * (columns - 1)) / (x.count - 1)) - first;
        if (column < 0 || column >= width) continue;
        for (let j = 0; j < y.count; j++) {
          const member = column * rows + Math.round((j * (rows - 1)) / (y.count - 1));
          grid[j * x.count + i] = status[member] > STATUSES.indexOf("stopped") ? NaN : values[member];
        }
      }
    }
  }

  private async drawOrbit(point: Point, [, across, up]: readonly Choice[], height: number): Promise<Panel> {
    const { run, x, y } = this;
    if (this.picked?.point.join() !== point.join()) {
      this.picked?.orbit.stop();
      this.picked = { point, orbit: new Orbit(run, { [x.axis]: point[0], [y.axis]: point[1] }) };
    }
    const { orbit } = this.picked;
    await awhile(orbit.work);
    // As many digits as tell one cell from the next.
    const place = [x, y].map((axis, i) => {
      const cell = valueAt(axis, shareOf(axis, point[i]) + 1 / axis.count) - point[i];
      const digits = Math.ceil(Math.log10(Math.abs(point[i] / cell))) + 1;
      return `${axis.axis} = ${brief(point[i], Math.max(3, Math.min(15, digits || 3)))}`;
    });
    return orbit.draw(place.join(", "), across.value, up.value, height);
  }
}
