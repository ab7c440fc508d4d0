// Ticks, their labels, and the names of axes, on a canvas.
import { ticks, tickStep } from "d3-array";
import type { Dimension } from "../protocol.js";
import { brief, shareOf } from "../scale.js";

export interface Box {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
}

type Context = CanvasRenderingContext2D;

const TICK = 4;

export const font = (size: number, weight = 400): string => `${weight} ${size}px Inter, system-ui, sans-serif`;

/** A label such as "10^−3" has its exponent raised. Returns its width. */
function drawLabel(context: Context, label: string, x: number, y: number, anchor: number, most = Infinity): number {
  const [base, exponent = ""] = label.split("^");
  const widthOf = (text: string, size: number): number =>
    Object.assign(context, { font: font(size) }).measureText(text).width;
  const [baseWidth, exponentWidth] = [Math.min(most, widthOf(base, 12)), widthOf(exponent, 9.5)];
  const left = x - anchor * (baseWidth + exponentWidth);
  Object.assign(context, { textAlign: "left", textBaseline: "middle" });
  context.fillText(exponent, left + baseWidth + 0.5, y - 4.5);
  context.font = font(12);
  context.fillText(base, left, y, baseWidth);
  return baseWidth + exponentWidth;
}

/** The labelled values. Where they would be long, they are counted from an offset that the axis's name gives. */
function ticksOf({ range, log, label }: Dimension, count: number): { marks: [number, string][]; name: string } {
  const [low, high] = range.toSorted((a, b) => a - b);
  if (log && low > 0 && high / low > 20) {
    const [first, last] = [Math.ceil(Math.log10(low) - 1e-9), Math.floor(Math.log10(high) + 1e-9)];
    // A short range has too few powers of ten.
    const round = [first - 1, first, first + 1, first + 2].flatMap((n) => [1, 2, 5].map((digit) => digit * 10 ** n));
    if (high / low < 200 && Math.abs(first) < 3)
      return { marks: round.filter((x) => x >= low && x <= high).map((x) => [x, brief(x)]), name: label };
    const exponents = ticks(first, last, Math.min(count, last - first || 1)).filter(Number.isInteger);
    const plain = first >= -2 && last <= 3;
    return { marks: exponents.map((n) => [10 ** n, plain ? brief(10 ** n) : `10^${brief(n)}`]), name: label };
  }
  const values = ticks(low, high, count);
  const step = tickStep(low, high, count);
  const offset = step < 1e-4 * Math.abs(low) ? values[0] : 0;
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const spell = (value: number): string =>
    decimals > 4 || step >= 1e5 ? brief(Math.round(value / step) * step, 3) : value.toFixed(decimals).replace("-", "−");
  const name = offset ? `${label} ${offset < 0 ? "+" : "−"} ${brief(Math.abs(offset), 15)}` : label;
  return { marks: values.map((value) => [value, spell(value - offset)]), name };
}

export function drawBottomAxis(context: Context, box: Box, dimension: Dimension, ink: string): void {
  const { marks, name } = ticksOf(dimension, Math.max(3, Math.round(box.width / 100)));
  const y = box.top + box.height;
  for (const [value, label] of marks) {
    const x = box.left + shareOf(dimension, value) * box.width;
    context.fillRect(Math.floor(x), y, 1, TICK);
    drawLabel(context, label, x, y + TICK + 11, 0.5);
  }
  context.save();
  Object.assign(context, { font: font(14), fillStyle: ink, textAlign: "center", textBaseline: "top" });
  context.fillText(name, box.left + box.width / 2, y + 26, box.width);
  context.restore();
}

/** `side` is −1 for an axis on the left of the box, and 1 for one on its right. */
export function drawSideAxis(context: Context, box: Box, dimension: Dimension, ink: string, side: number): void {
  const { marks, name } = ticksOf(dimension, Math.max(3, Math.round(box.height / 80)));
  const x = side < 0 ? box.left : box.left + box.width;
  let widest = 0;
  for (const [value, label] of marks) {
    const y = box.top + (1 - shareOf(dimension, value)) * box.height;
    context.fillRect(x, Math.floor(y), side * TICK, 1);
    widest = Math.max(widest, drawLabel(context, label, x + side * (TICK + 3), y, side < 0 ? 1 : 0, 36));
  }
  context.save();
  context.translate(x + side * (TICK + 3 + Math.max(widest, 18) + 13), box.top + box.height / 2);
  context.rotate(-Math.PI / 2);
  Object.assign(context, { font: font(14), fillStyle: ink, textAlign: "center" });
  context.fillText(name, 0, 0, box.height);
  context.restore();
}
