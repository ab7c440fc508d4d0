// Draws the stage's panels on the page's canvas, with their axes, colour bars and legends.
import { rampTable } from "../colors.js";
import type { Panel, Point, Series } from "../protocol.js";
import { shareOf } from "../scale.js";
import { drawBottomAxis, drawSideAxis, font, type Box } from "./axes.js";
import { isDark } from "./dom.js";

const MARGIN = { left: 66, top: 34, bottom: 50, right: 18 };
const BAR = { gap: 12, width: 10, labels: 44 };
/** More would cost much and show little. */
const MOST_PIXELS = 3e6;

interface Theme {
  readonly paper: string;
  readonly ink: string;
  readonly muted: string;
  readonly rule: string;
  readonly palette: readonly string[];
}

function currentTheme(): Theme {
  const style = getComputedStyle(document.documentElement);
  const [paper, ink, muted, rule, ...palette] = [
    "paper",
    "ink",
    "muted",
    "rule",
    "series-1",
    "series-2",
    "series-3",
  ].map((name) => style.getPropertyValue(`--${name}`));
  return { paper, ink, muted, rule, palette };
}

export class Figure {
  panels: readonly Panel[] = [];
  /** Each panel's share of the room. */
  shares: readonly number[] = [1];
  private readonly context: CanvasRenderingContext2D;

  constructor(readonly canvas: HTMLCanvasElement) {
    this.context = canvas.getContext("2d") as CanvasRenderingContext2D;
  }

  get pixelRatio(): number {
    const { clientWidth, clientHeight } = this.canvas;
    return Math.min(devicePixelRatio, Math.sqrt(MOST_PIXELS / (clientWidth * clientHeight)));
  }

  /** The plotting areas, in CSS pixels: side by side, or one above the other where the canvas is narrow. */
  get boxes(): Box[] {
    const { clientWidth, clientHeight } = this.canvas;
    const stacked = clientWidth < Math.max(520, 1.1 * clientHeight);
    let start = 0;
    return this.shares.map((share, i) => {
      const [left, top] = stacked ? [0, start * clientHeight] : [start * clientWidth, 0];
      const [width, height] = stacked ? [clientWidth, share * clientHeight] : [share * clientWidth, clientHeight];
      const right = MARGIN.right + (this.panels[i]?.color ? BAR.gap + BAR.width + BAR.labels : 0);
      const inner = Math.max(16, Math.round(width - MARGIN.left - right));
      const room = Math.max(16, Math.round(height - MARGIN.top - MARGIN.bottom));
      // Panels that stand side by side are as tall as each other, and not much taller than the first is wide.
      const tallest = this.shares.length > 1 && !stacked ? Math.round(this.shares[0] * clientWidth - 110) : room;
      const spare = Math.max(0, room - tallest);
      start += share;
      return {
        left: Math.round(left + MARGIN.left),
        top: Math.round(top + MARGIN.top + spare / 2),
        width: inner,
        height: room - spare,
      };
    });
  }

  /** The plotting areas' sizes in device pixels. */
  get sizes(): Point[] {
    const { pixelRatio } = this;
    return this.boxes.map(({ width, height }) => [Math.round(width * pixelRatio), Math.round(height * pixelRatio)]);
  }

  show(panels: readonly Panel[]): void {
    const kept = new Set(panels.map(({ image }) => image?.bitmap));
    for (const { image } of this.panels) if (!kept.has(image?.bitmap)) image?.bitmap.close();
    this.panels = panels;
    this.draw();
  }

  draw(): void {
    const { canvas, context, pixelRatio, boxes } = this;
    const theme = currentTheme();
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((length) => Math.round(length * pixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    context.resetTransform();
    context.fillStyle = theme.paper;
    context.fillRect(0, 0, width, height);
    context.scale(pixelRatio, pixelRatio);
    this.panels.forEach((panel, i) => boxes[i] && this.drawPanel(panel, boxes[i], theme));
  }

  private drawPanel(panel: Panel, box: Box, theme: Theme): void {
    const { context } = this;
    const { image, series = [], color, title = "" } = panel;
    context.save();
    context.beginPath();
    context.rect(box.left, box.top, box.width, box.height);
    context.clip();
    if (image) {
      const [left, top] = place(panel, box, image.x[0], image.y[1]);
      const [right, bottom] = place(panel, box, image.x[1], image.y[0]);
      context.drawImage(image.bitmap, left, top, right - left, bottom - top);
    }
    for (const each of series) this.drawSeries(each, panel, box, theme);
    context.restore();

    Object.assign(context, { strokeStyle: theme.rule, lineWidth: 1, fillStyle: theme.muted });
    context.strokeRect(box.left - 0.5, box.top - 0.5, box.width + 1, box.height + 1);
    drawBottomAxis(context, box, panel.x, theme.ink);
    drawSideAxis(context, box, panel.y, theme.ink, -1);
    if (color) {
      const bar = { ...box, left: box.left + box.width + BAR.gap, width: BAR.width };
      drawSideAxis(context, bar, color, theme.ink, 1);
      const ramp = rampTable(color.ramp, isDark());
      const gradient = context.createLinearGradient(0, bar.top + bar.height, 0, bar.top);
      for (let i = 0; i < 256; i += 5) gradient.addColorStop(i / 255, `rgb(${ramp.subarray(4 * i, 4 * i + 3).join()})`);
      context.fillStyle = gradient;
      context.fillRect(bar.left, bar.top, bar.width, bar.height);
    }
    Object.assign(context, {
      font: font(14, 550),
      fillStyle: theme.ink,
      textAlign: "left",
      textBaseline: "alphabetic",
    });
    context.fillText(title, box.left, box.top - 10, box.width + (color ? 60 : 0));
    this.drawLegend(series, box, theme);
  }

  private drawSeries(series: Series, panel: Panel, box: Box, theme: Theme): void {
    const { context } = this;
    const { x, y, mark, width = 1.5, opacity = 1 } = series;
    const path = new Path2D();
    for (let i = 0, joined = false; i < x.length; i++) {
      const point = place(panel, box, x[i], y[i]);
      const placed = Number.isFinite(point[0] + point[1]);
      if (placed && mark) path.addPath(markAt(mark, point));
      else if (placed) path[joined ? "lineTo" : "moveTo"](...point);
      joined = placed;
    }
    const color = colorOf(series, theme);
    Object.assign(context, { globalAlpha: opacity, lineJoin: "round", lineCap: "round", fillStyle: color });
    if (mark) {
      // A halo keeps a mark visible on any colour.
      Object.assign(context, { strokeStyle: theme.paper, lineWidth: width + 2.5 });
      context.stroke(path);
    }
    Object.assign(context, { strokeStyle: color, lineWidth: width });
    context.stroke(path);
    if (mark === "dot") context.fill(path);
  }

  private drawLegend(series: readonly Series[], box: Box, theme: Theme): void {
    const { context } = this;
    Object.assign(context, { font: font(13), textBaseline: "middle" });
    const entries = series.filter(({ label }) => label);
    if (entries.length === 0) return;
    const width = 40 + Math.max(...entries.map(({ label = "" }) => context.measureText(label).width));
    const backing = new Path2D();
    backing.roundRect(box.left + 6, box.top + 6, Math.min(width, box.width - 12), 19 * entries.length + 6, 5);
    Object.assign(context, { fillStyle: theme.paper, globalAlpha: 0.8 });
    context.fill(backing);
    entries.forEach((entry, row) => {
      const [x, y] = [box.left + 22, box.top + 19 * (row + 1)];
      Object.assign(context, {
        strokeStyle: colorOf(entry, theme),
        lineWidth: 2,
        fillStyle: theme.ink,
        globalAlpha: 1,
      });
      context.stroke(entry.mark ? markAt(entry.mark, [x, y]) : new Path2D(`M${x - 9},${y}h18`));
      context.fillText(entry.label as string, x + 16, y, box.width - 48);
    });
  }
}

const colorOf = ({ color }: Series, { ink, palette }: Theme): string => (color === undefined ? ink : palette[color]);

function place({ x, y }: Panel, box: Box, across: number, up: number): Point {
  return [box.left + shareOf(x, across) * box.width, box.top + (1 - shareOf(y, up)) * box.height];
}

function markAt(mark: NonNullable<Series["mark"]>, [x, y]: Point): Path2D {
  const path = new Path2D(mark === "cross" ? `M${x - 4},${y - 4}l8,8m0,-8l-8,8` : "");
  if (mark !== "cross") path.arc(x, y, mark === "ring" ? 5.5 : 3.5, 0, 2 * Math.PI);
  return path;
}
