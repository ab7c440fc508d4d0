import { interpolateViridis } from "d3-scale-chromatic";

/** Okabe and Ito's colours, which stay apart under colour blindness, then four of Paul Tol's. */
const PALETTE = "#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #222222 #882255 #999933 #332288 #888888".split(" ");
export const PALETTE_SIZE = PALETTE.length;

export type Rgb = readonly [number, number, number];

export const colorOf = (color: string | number): string =>
  typeof color === "string" ? color : PALETTE[color % PALETTE.length];

export const rgbOf = (hex: string): Rgb => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)) as unknown as Rgb;

const RAMP = Array.from({ length: 256 }, (_, i) => rgbOf(interpolateViridis(i / 255)));

/** The colour bar's colour at a fraction of its length. */
export const ramp = (fraction: number): Rgb => RAMP[Math.max(0, Math.min(255, Math.floor(fraction * 256)))];
