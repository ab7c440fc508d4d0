// The stability region of the study's method, beside what the method makes of the study.
import { contours } from "d3-contour";
import { StudyError, type Result } from "liouville";
import { stabilityGrid, stabilityOf, type Stability } from "liouville/analysis";
import type { Dimension, FrameRequest, Panel, Picture, Point, Range, Series } from "../protocol.js";
import { equalScales, extent, padded, valueAt } from "../scale.js";
import { drawGrid } from "../stage/dots.js";
import { valuesOf, type GridAxis, type Run } from "../stage/run.js";
import { awhile, memberTable, type Scene, type Table } from "../stage/scene.js";

/** The side of a cell of the region, in CSS pixels. */
const CELL = 3;

type TestEquation = NonNullable<Stability["testEquation"]>;

export async function openDesigner(run: Run): Promise<Scene> {
  const stability = stabilityOf(run.study.method === "auto" ? run.plan.method : (run.study.method ?? run.plan.method));
  if (!stability.testEquation)
    throw new StudyError(`${stability.method} has no stability function to draw.`, { path: "method" });
  const [axis] = await run.gridAxes();
  const { method } = run.study;
  const nodes =
    typeof method === "object" && "collocation" in method ? await valuesOf(method.collocation.nodes) : undefined;
  run.verify();
  return new Designer(run, stability, stability.testEquation, nodes, axis);
}

class Designer implements Scene {
  private readonly work: Promise<unknown>;
  private result?: Result;

  constructor(
    private readonly run: Run,
    private readonly stability: Stability,
    private readonly equation: TestEquation,
    private readonly nodes?: readonly number[],
    private readonly axis?: GridAxis,
  ) {
    this.work = run.solve({ ...run.fitted(), verify: false }).then(
      (result) => {
        this.result = result;
        run.statuses = result.run.statuses;
        run.countWork(result.run.steps, result.run.timings.integrateMs);
      },
      (error: unknown) => (run.failure = error),
    );
  }

  readonly unfinished = false;

  get pending(): boolean {
    return !this.result;
  }

  async advance(): Promise<void> {}

  async draw(request: FrameRequest): Promise<Picture> {
    await awhile(this.work, 60);
    return { panels: [this.drawRegion(request), this.drawErrors()], choices: [], nodes: this.nodes };
  }

  async table(): Promise<Table> {
    return this.result ? memberTable(this.result) : [];
  }

  private drawRegion({ view, sizes: [size], pixelRatio, dark }: FrameRequest): Panel {
    const { equation, stability } = this;
    const { poles } = equation;
    // In steps of 4, so that the axes seldom move while a node does.
    const reach = 4 * Math.min(20, Math.ceil(Math.max(1, ...poles.map(({ re, im }) => 0.36 * Math.hypot(re, im)))));
    const [re, im] = equalScales(view.xRange ?? [-reach, reach], view.yRange ?? [-reach, reach], size);
    const [columns, rows] = size.map((pixels) => Math.max(2, Math.round(pixels / pixelRatio / CELL)));
    const { values } = stabilityGrid(equation, { re, im, columns, rows });
    const color = { label: "|R(z)|", range: [1e-3, 1e3], log: true, ramp: "signed" } as const;
    const cells = (range: Range, count: number): Range => padded(range, 0.5 / (count - 1));
    const image = { bitmap: drawGrid(values, [columns, rows], color, dark), x: cells(re, columns), y: cells(im, rows) };
    const series: Series[] = [
      { x: [...re, NaN, 0, 0], y: [0, 0, NaN, ...im], width: 0.6, opacity: 0.45 },
      { ...boundary(values, [columns, rows], image.x, image.y), label: "|R| = 1" },
      { x: poles.map((pole) => pole.re), y: poles.map((pole) => pole.im), mark: "cross", label: "poles" },
    ];
    const title = [stability.order && `Order ${stability.order}`, stability.summary].filter(Boolean).join(", ");
    return { title, x: { label: "Re z", range: re }, y: { label: "Im z", range: im }, color, image, series };
  }

  private drawErrors(): Panel {
    const { axis, result } = this;
    const [name = "steps"] = this.run.plan.observed;
    const all = result ? (result.observed[name] ?? result.steps) : new Float64Array();
    const y = all.map((value, i) => (result?.status[i] === 0 ? Math.abs(value) : NaN));
    const x = (axis && result?.inputs[axis.axis]) ?? y.map((_, i) => i);
    const [least, most] = extent(y.map(Math.log10));
    const range: Range = [10 ** (4 * Math.floor(least / 4)), 10 ** (4 * Math.ceil(most / 4))];
    const across: Dimension = axis ?? { label: "member", range: extent(x) };
    return {
      title: "The study, by this method",
      x: across,
      y: { label: name, range, log: true },
      series: [{ x, y, color: 0, width: 2 }],
    };
  }
}

/** The curves on which |R| = 1. Where the grid ends they go out of sight, since its outer cells reach past the view. */
function boundary(values: ArrayLike<number>, size: Point, across: Range, up: Range): Pick<Series, "x" | "y"> {
  const logs = Array.from(values, (value) => Math.max(-50, Math.min(50, Math.log(value))));
  const points = contours()
    .size([...size])
    .contour(logs, 0)
    .coordinates.flat()
    .flatMap((ring) => [...ring, [NaN, NaN]]);
  const [x, y] = [across, up].map((range, i) => points.map((point) => valueAt({ range }, point[i] / size[i])));
  return { x, y };
}
