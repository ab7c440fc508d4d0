// Layers with too many parts for vector graphics are drawn as images, so that an SVG stays small.
import { encode } from "fast-png";
import { colorOf, PALETTE_SIZE, ramp, rgbOf, type Rgb } from "./colors.js";
import type { HeatMap, Numbers, Scatter } from "./figure.js";
import type { Box, Frame } from "./frame.js";
import { DENSITY, element } from "./markup.js";
import type { Scale } from "./scale.js";

class Raster {
  readonly width: number;
  readonly height: number;
  private readonly data: Uint8Array;

  constructor(private readonly box: Box) {
    this.width = Math.round(box.width * DENSITY);
    this.height = Math.round(box.height * DENSITY);
    this.data = new Uint8Array(4 * this.width * this.height);
  }

  /** Rows count from the bottom. */
  set(column: number, row: number, color: Rgb, opacity = 1): void {
    const at = 4 * ((this.height - 1 - row) * this.width + column);
    for (let channel = 0; channel < 3; channel++) this.data[at + channel] = color[channel];
    this.data[at + 3] = Math.round(255 * opacity);
  }

  markup(): string {
    const { left: x, top: y, width, height } = this.box;
    const png = Buffer.from(encode({ width: this.width, height: this.height, data: this.data }));
    const source = `data:image/png;base64,${png.toString("base64")}`;
    return element("image", { x, y, width, height, "image-rendering": "optimizeSpeed", "xlink:href": source });
  }
}

/** The borders of the cells around rising centres: one more than there are centres. */
export function cellEdges(centres: Numbers, log = false): number[] {
  const at = Array.from(centres, (centre) => (log ? Math.log(centre) : centre));
  const last = at.length - 1;
  const lone = last === 0 ? Math.abs(at[0]) || 1 : 0;
  const padded = [2 * at[0] - (at[1] ?? at[0]) - lone, ...at, 2 * at[last] - (at[last - 1] ?? at[0]) + lone];
  return padded.slice(1).map((next, i) => (log ? Math.exp((padded[i] + next) / 2) : (padded[i] + next) / 2));
}

/** The pixels that each cell covers. None is left without one, so that a lone marked cell shows. */
function pixelSpans(centres: Numbers, scale: Scale, pixels: number): [number, number][] {
  const edges = cellEdges(centres, scale.log).map((edge) => scale.fraction(edge) * pixels);
  return edges.slice(1).map((end, i) => {
    if (end <= 0 || edges[i] >= pixels) return [0, 0];
    const first = Math.max(0, Math.min(pixels - 1, Math.round(edges[i])));
    return [first, Math.min(pixels, Math.max(first + 1, Math.round(end)))];
  });
}

export function heatMapImage({ x, y, values, marks }: HeatMap, frame: Frame): string {
  const raster = new Raster(frame);
  const columns = pixelSpans(x, frame.x, raster.width);
  const rows = pixelSpans(y, frame.y, raster.height);
  const paint = (colorAt: (cell: number) => Rgb | undefined): void =>
    rows.forEach(([bottom, top], j) =>
      columns.forEach(([left, right], i) => {
        const color = colorAt(j * x.length + i);
        if (!color) return;
        for (let row = bottom; row < top; row++)
          for (let column = left; column < right; column++) raster.set(column, row, color);
      }),
    );
  paint((cell) => valueColor(values[cell], frame.color));
  const keyColors = marks?.keys.map(({ color }) => rgbOf(colorOf(color))) ?? [];
  if (marks) paint((cell) => (marks.codes[cell] > 0 ? keyColors[marks.codes[cell] - 1] : undefined));
  return raster.markup();
}

/** On a log scale, zero takes the lowest colour: an error that vanishes is small, and not missing. */
function valueColor(value: number, scale: Scale): Rgb | undefined {
  const fraction = scale.log && value === 0 ? 0 : scale.fraction(value);
  return Number.isNaN(fraction) ? undefined : ramp(fraction);
}

/** The colour of each point; none if its value cannot be drawn. */
export function pointColors({ values, groups }: Scatter, color: string, frame: Frame): (i: number) => Rgb | undefined {
  const palette = Array.from({ length: PALETTE_SIZE }, (_, i) => rgbOf(colorOf(i)));
  const plain = rgbOf(color);
  return (i) => (values ? valueColor(values[i], frame.color) : groups ? palette[groups[i] % PALETTE_SIZE] : plain);
}

/** A pixel takes the mean colour of the points on it, and is the darker the more they are. */
export function scatterImage(layer: Scatter, color: string, radius: number, frame: Frame): string {
  const raster = new Raster(frame);
  const { width, height } = raster;
  const sums = new Float32Array(4 * width * height);
  const colorAt = pointColors(layer, color, frame);
  const reach = radius * DENSITY + 0.5;
  for (let i = 0; i < layer.x.length; i++) {
    const x = frame.x.fraction(layer.x[i]) * width - 0.5;
    const y = frame.y.fraction(layer.y[i]) * height - 0.5;
    const rgb = colorAt(i);
    if (!rgb) continue;
    for (let row = Math.max(0, Math.ceil(y - reach)); row < Math.min(height, y + reach); row++) {
      for (let column = Math.max(0, Math.ceil(x - reach)); column < Math.min(width, x + reach); column++) {
        const cover = Math.min(1, reach - Math.sqrt((column - x) ** 2 + (row - y) ** 2));
        if (cover <= 0) continue;
        const at = 4 * (row * width + column);
        for (let channel = 0; channel < 3; channel++) sums[at + channel] += cover * rgb[channel];
        sums[at + 3] += cover;
      }
    }
  }
  // The typical covered pixel is half dark, so that dense parts keep their structure.
  const covers = sums.filter((cover, at) => at % 4 === 3 && cover > 0).sort();
  const typical = Math.max(0.5, (covers[covers.length >> 1] ?? 0) * (layer.values ? 0.25 : 1));
  for (let at = 0; at < sums.length; at += 4) {
    const cover = sums[at + 3];
    if (cover === 0) continue;
    const opacity = Math.max(1 - 2 ** (-cover / typical), 0.25 * Math.min(1, cover)) * (layer.opacity ?? 1);
    const mean: Rgb = [sums[at] / cover, sums[at + 1] / cover, sums[at + 2] / cover];
    raster.set((at / 4) % width, Math.floor(at / 4 / width), mean, opacity);
  }
  return raster.markup();
}

export function rampImage(box: Box): string {
  const raster = new Raster(box);
  for (let row = 0; row < raster.height; row++)
    for (let column = 0; column < raster.width; column++) raster.set(column, row, ramp(row / raster.height));
  return raster.markup();
}
