// Draws many dots as a density: each pixel sums the dots on it, and takes their mean colour.
// dots.wgsl does the same on a GPU.
import { rampOffset, rampTable, type RampName } from "../colors.js";
import type { Dimension, Numbers, Point } from "../protocol.js";
import { shareOf } from "../scale.js";

export interface DotStyle {
  readonly size: Point;
  readonly x: Dimension;
  readonly y: Dimension;
  /** The scale of the dots' values. Where they have none, the colour shows the density. */
  readonly color: Dimension & { readonly ramp: RampName };
  readonly dark: boolean;
  /** In pixels, at least 1. */
  readonly radius: number;
  /** The sum at which a pixel is about two thirds opaque. */
  readonly exposure: number;
}

/** The density ramp spans from 1 to this many exposures. */
export const DENSITY_SPAN = 25;

/** What one dot adds to all its pixels together. */
export const coverOf = (radius: number): number => Math.PI * (radius * radius - radius + 1 / 3);

let sums = new Float32Array();

export function drawDots(style: DotStyle, xs: Numbers, ys: Numbers, values?: Numbers): ImageBitmap {
  const { size, radius, exposure } = style;
  const [width, height] = size;
  sums = sums.length === 2 * width * height ? sums.fill(0) : new Float32Array(2 * width * height);
  const [across, up, shade] = [style.x, style.y, style.color].map(sharing);
  for (let i = 0; i < xs.length; i++) {
    const x = across(xs[i]) * width - 0.5;
    const y = (1 - up(ys[i])) * height - 0.5;
    const value = values ? Math.max(0, Math.min(1, shade(values[i]))) : 0;
    const right = Math.min(width, x + radius);
    const bottom = Math.min(height, y + radius);
    for (let row = Math.max(0, Math.ceil(y - radius)); row < bottom; row++) {
      for (let column = Math.max(0, Math.ceil(x - radius)); column < right; column++) {
        const cover = Math.min(1, radius - Math.sqrt((column - x) * (column - x) + (row - y) * (row - y)));
        if (!(cover > 0)) continue;
        sums[2 * (row * width + column)] += cover;
        sums[2 * (row * width + column) + 1] += cover * value;
      }
    }
  }
  const image = new ImageData(width, height);
  const { data } = image;
  const ramp = rampTable(style.color.ramp, style.dark);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const sum = sums[2 * pixel];
    if (sum === 0) continue;
    const offset = rampOffset(values ? sums[2 * pixel + 1] / sum : Math.log(sum / exposure) / Math.log(DENSITY_SPAN));
    for (let channel = 0; channel < 3; channel++) data[4 * pixel + channel] = ramp[offset + channel];
    data[4 * pixel + 3] = 255 * (1 - Math.exp(-sum / exposure));
  }
  return toBitmap(image);
}

function sharing(dimension: Dimension): (value: number) => number {
  const [low, high] = dimension.range;
  return dimension.log ? (value) => shareOf(dimension, value) : (value) => (value - low) / (high - low);
}

/** Paints a grid of values whose rows rise. A cell that is NaN stays clear. */
export function drawGrid(
  values: Numbers,
  [columns, rows]: Point,
  color: DotStyle["color"],
  dark: boolean,
): ImageBitmap {
  const image = new ImageData(columns, rows);
  const [ramp, shade] = [rampTable(color.ramp, dark), sharing(color)];
  for (let cell = 0; cell < values.length; cell++) {
    const share = shade(values[cell]);
    if (Number.isNaN(share)) continue;
    const [pixel, offset] = [(rows - 1 - Math.floor(cell / columns)) * columns + (cell % columns), rampOffset(share)];
    for (let channel = 0; channel < 4; channel++) image.data[4 * pixel + channel] = ramp[offset + channel];
  }
  return toBitmap(image);
}

/** Stretches pictures to one size, and lays them over each other. It uses them up. */
export function layered(size: Point, ...layers: [picture: ImageBitmap, opacity: number][]): ImageBitmap {
  const context = plainContext(size);
  for (const [picture, opacity] of layers) {
    context.globalAlpha = opacity;
    context.drawImage(picture, 0, 0, ...size);
    picture.close();
  }
  return context.canvas.transferToImageBitmap();
}

function toBitmap(image: ImageData): ImageBitmap {
  const context = plainContext([image.width, image.height]);
  context.putImageData(image, 0, 0);
  return context.canvas.transferToImageBitmap();
}

/** In memory and not on the GPU, which may have been lost. */
function plainContext(size: Point): OffscreenCanvasRenderingContext2D {
  return new OffscreenCanvas(...size).getContext("2d", {
    willReadFrequently: true,
  }) as OffscreenCanvasRenderingContext2D;
}
