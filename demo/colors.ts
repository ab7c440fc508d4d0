import { interpolateInferno, interpolateMagma, interpolateRdBu, interpolateSinebow } from "d3-scale-chromatic";
import { interpolatePlasma, interpolateViridis } from "d3-scale-chromatic";

/** Dots stand on the page, so their ramps leave out the end that would vanish into it. */
const RAMPS = {
  dots: (share: number, dark: boolean) => interpolatePlasma(dark ? 0.22 + 0.78 * share : 0.82 * share),
  density: (share: number, dark: boolean) => interpolateMagma(dark ? 0.34 + 0.66 * share : 0.76 * (1 - share)),
  orbits: (share: number) => interpolateSinebow(0.5 + 0.8 * share),
  heat: (share: number) => interpolateInferno(share),
  share: (share: number) => interpolateViridis(share),
  signed: (share: number, dark: boolean) => (dark ? darkDiverging(2 * share - 1) : interpolateRdBu(0.9 - 0.8 * share)),
};

/** From blue at −1, through nearly black, to orange at 1. */
function darkDiverging(side: number): string {
  const [middle, end] = [[22, 22, 34], side < 0 ? [70, 160, 245] : [255, 150, 70]];
  return `rgb(${middle.map((channel, i) => channel + (end[i] - channel) * Math.abs(side) ** 0.8).join()})`;
}

export type RampName = keyof typeof RAMPS;

const tables = new Map<string, Uint8ClampedArray<ArrayBuffer>>();

/** 256 opaque colours, as RGBA. */
export function rampTable(name: RampName, dark: boolean): Uint8ClampedArray<ArrayBuffer> {
  const key = `${name} ${dark}`;
  const dimming = name === "orbits" && !dark ? 0.78 : 1;
  const colorAt = (i: number): number[] => [...channels(RAMPS[name](i / 255, dark)).map((c) => c * dimming), 255];
  const table = tables.get(key) ?? Uint8ClampedArray.from(Array.from({ length: 256 }, (_, i) => colorAt(i)).flat());
  tables.set(key, table);
  return table;
}

/** Where the colour for a share of the ramp begins in its table. */
export function rampOffset(share: number): number {
  return 4 * Math.round(255 * Math.max(0, Math.min(1, share)));
}

/** d3 gives some colours as "#rrggbb", and others as "rgb(r, g, b)". */
function channels(color: string): number[] {
  if (color.startsWith("#")) return [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16));
  return color.slice(4, -1).split(",").map(Number);
}
