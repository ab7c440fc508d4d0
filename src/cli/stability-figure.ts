// The picture of `liouville stability --plot`.
import { stabilityGrid } from "../analysis/stability/grid.js";
import { stabilityOfMethod, stepMatrixOf } from "../analysis/stability/index.js";
import { growthFactor, type OscillatorStability, type StepMatrix } from "../analysis/stability/oscillator.js";
import { modulusAt, nonzeroRoots, type ComplexNumber } from "../analysis/stability/roots.js";
import type { StabilityFunction, TestEquationStability } from "../analysis/stability/test-equation.js";
import { quote, StudyError } from "../errors.js";
import type { Figure, Layer, Panel, Range } from "../io/plot/figure.js";
import type { Method } from "../methods/method.js";

const [GRID, SAMPLES] = [480, 1200];
const GREY = "#888888";

/** The box of the poles, and of the points of the border where R is −1 or 1. */
function extentOf(R: TestEquationStability): Record<"left" | "right" | "top", number> {
  const { numerator, denominator, poles } = R;
  const length = Math.max(numerator.length, denominator.length);
  const border = [1, -1].flatMap((sign) => {
    const terms = Array.from({ length }, (_, i) => [numerator[i] ?? 0, sign * (denominator[i] ?? 0)]);
    return nonzeroRoots(terms.map(([p, q]) => (Math.abs(p + q) > 1e-11 * Math.abs(p) ? p + q : 0)));
  });
  // Far from the origin a polynomial has islands of stability that are too small to see.
  const isVisible = ({ re, im }: ComplexNumber): boolean =>
    modulusAt(numerator, 1.02 * re, 1.02 * im) < 4 * modulusAt(denominator, 1.02 * re, 1.02 * im);
  const points = [...border.filter(isVisible), ...poles, { re: 0, im: 1 }];
  const [left, right] = [Math.min, Math.max].map((pick) => pick(...points.map(({ re }) => re)));
  return { left: Math.min(left, -right / 4), right, top: Math.max(...points.map(({ im }) => im)) };
}

function regionLayer(R: StabilityFunction, re: Range, im: Range): Layer & { kind: "region" } {
  const { x, y, values } = stabilityGrid(R, { re, im, columns: GRID, rows: GRID });
  return { kind: "region", x, y, values: values.map(Math.log), level: 0 };
}

function regionPanel(parts: readonly (readonly [label: string, TestEquationStability])[]): Panel {
  const extents = parts.map(([, R]) => extentOf(R));
  const [left, right] = [Math.min(...extents.map((e) => e.left)), Math.max(...extents.map((e) => e.right))];
  const half = 1.3 * Math.max((right - left) / 2, ...extents.map((e) => e.top));
  const middle = (left + right) / 2;
  const [re, im]: Range[] = [middle, 0].map((centre) => [centre - half, centre + half]);
  const layers: Layer[] = parts.map(([label, R], color) => ({ ...regionLayer(R, re, im), label, color }));
  layers.push({ kind: "line", x: [...re, NaN, 0, 0], y: [0, 0, NaN, ...im], color: GREY, width: 0.75 });
  const [[, { angle = 90 }]] = parts;
  if (parts.length === 1 && angle < 90) {
    const [x, y] = [-Math.cos((angle * Math.PI) / 180), Math.sin((angle * Math.PI) / 180)].map((c) => 3 * half * c);
    layers.push({ kind: "line", x: [x, 0, x], y: [y, 0, -y], dashed: true, color: 1, label: "sector of A(α)" });
  }
  const poles = parts.flatMap(([, R]) => R.poles);
  const [x, y] = [poles.map((pole) => pole.re), poles.map((pole) => pole.im)];
  if (poles.length > 0) layers.push({ kind: "scatter", x, y, color: "#222222", radius: 3, label: "poles" });
  return { x: { label: "Re z", range: re }, y: { label: "Im z", range: im }, equalScales: true, layers };
}

function oscillatorPanel(label: string, matrixAt: StepMatrix, stability: OscillatorStability): Panel {
  const { interval, practicalInterval = interval } = stability;
  const end = 1.3 * practicalInterval;
  const x = Array.from({ length: SAMPLES }, (_, i) => (end * i) / (SAMPLES - 1));
  const band: Layer = {
    kind: "band",
    x: [0, interval],
    low: [-1, -1],
    high: [1, 1],
    color: 0,
    label: "stable interval",
  };
  const matrices = x.map(matrixAt);
  const layers: Layer[] = [
    ...(interval > 0 ? [band] : []),
    { kind: "line", x, y: x.map(Math.cos), color: GREY, dashed: true, label: "cos ωh, of the true flow" },
    { kind: "line", x, y: matrices.map(([a, , , d]) => (a + d) / 2), color: 0, label: "half the step's trace" },
    { kind: "line", x, y: matrices.map(growthFactor), color: 1, label: "growth in a step" },
  ];
  return { x: { label: "ωh", range: [0, end] }, y: { label, range: [-1.6, 1.6] }, layers };
}

function leavesOf(method: Method): Method[] {
  return method.parts ? Object.values(method.parts).flatMap(leavesOf) : [method];
}

export function stabilityFigure(method: Method): Figure {
  const leaves = leavesOf(method).map((part) => ({ part, ...stabilityOfMethod(part) }));
  const regions = leaves.flatMap(({ part, testEquation }) =>
    testEquation ? [[method.parts ? part.name : "stable: |R(z)| ≤ 1", testEquation] as const] : [],
  );
  const oscillators = leaves.flatMap(({ part, oscillator }) =>
    oscillator ? oscillatorPanel(method.parts ? part.name : "", stepMatrixOf(part) as StepMatrix, oscillator) : [],
  );
  if (regions.length + oscillators.length === 0)
    throw new StudyError(`${quote(method.name)} has no region of stability to draw.`, { path: "--plot" });
  return {
    title: `${method.name}: ${method.parts ? "where its parts are stable" : leaves[0].summary}`,
    panels: [...(regions.length > 0 ? [regionPanel(regions)] : []), ...oscillators],
  };
}
