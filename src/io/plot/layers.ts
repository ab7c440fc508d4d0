// Each kind of layer as SVG.
import { contours } from "d3-contour";
import { colorOf } from "./colors.js";
import type { Band, Layer, Line, Numbers, Region, Rug, Scatter } from "./figure.js";
import { placeX, placeY, type Frame } from "./frame.js";
import { element, rounded } from "./markup.js";
import { heatMapImage, pointColors, scatterImage } from "./raster.js";

const MOST_VECTOR_POINTS = 5000;

type Point = readonly [number, number];

export interface LegendEntry {
  readonly label: string;
  /** Drawn about the origin, 20 wide. */
  readonly symbol: string;
}

const place = (frame: Frame, x: number, y: number): Point => [placeX(frame, x), placeY(frame, y)];
const isPlaced = ([x, y]: Point): boolean => !Number.isNaN(x + y);
const polyline = (points: readonly Point[]): string => `M${points.map((p) => p.map(rounded).join()).join(" ")}`;
const dot = ([cx, cy]: Point, r: number, fill: string): string => element("circle", { cx, cy, r, fill });

/** The unbroken stretches of a sequence. */
function stretches<T>(count: number, at: (i: number) => T, holds: (item: T) => boolean): T[][] {
  const all: T[][] = [[]];
  for (let i = 0; i < count; i++) {
    const item = at(i);
    if (holds(item)) all[all.length - 1].push(item);
    else if (all[all.length - 1].length > 0) all.push([]);
  }
  return all.filter((stretch) => stretch.length > 0);
}

/** Leaves out points that lie too near the one before to be seen. */
function thinned(points: readonly Point[]): Point[] {
  let last = points[0];
  return points.filter((point, i) => {
    const kept = i === 0 || i === points.length - 1 || Math.hypot(point[0] - last[0], point[1] - last[1]) > 0.25;
    if (kept) last = point;
    return kept;
  });
}

function stroked(parts: readonly (readonly Point[])[], layer: Line, color: string): string {
  return element("path", {
    d: parts.map(polyline).join(""),
    fill: "none",
    stroke: color,
    "stroke-width": layer.width ?? 1.5,
    "stroke-dasharray": layer.dashed ? "6 4" : undefined,
    "stroke-linejoin": "round",
    "stroke-opacity": layer.opacity,
  });
}

function line(layer: Line, color: string, frame: Frame): string {
  const parts = stretches(layer.x.length, (i) => place(frame, layer.x[i], layer.y[i]), isPlaced);
  const marked = parts.filter((part) => layer.markers || part.length === 1).flat();
  const radius = layer.markers ? 2.75 : (layer.width ?? 1.5);
  return stroked(parts.map(thinned), layer, color) + marked.map((point) => dot(point, radius, color)).join("");
}

function scatter(layer: Scatter, color: string, frame: Frame): string {
  const count = layer.x.length;
  const radius = layer.radius ?? Math.max(0.35, Math.min(3, 14 / Math.cbrt(count + 1) + 0.15));
  if (count > MOST_VECTOR_POINTS) return scatterImage(layer, color, radius, frame);
  const colorAt = pointColors(layer, color, frame);
  const dots = Array.from(layer.x, (x, i) => {
    const [point, rgb] = [place(frame, x, layer.y[i]), colorAt(i)];
    return rgb && isPlaced(point) ? dot(point, radius, `rgb(${rgb.join()})`) : "";
  });
  return element("g", { "fill-opacity": layer.opacity }, dots.join(""));
}

function filled(d: string, layer: Band | Region, color: string): string {
  return element("path", {
    d,
    fill: color,
    "fill-opacity": layer.opacity ?? 0.25,
    "fill-rule": "evenodd",
    ...(layer.kind === "region" && { stroke: color, "stroke-width": 1.5, "stroke-linejoin": "round" }),
  });
}

function band(layer: Band, color: string, frame: Frame): string {
  // On a log axis, a band that reaches zero runs out at the bottom.
  const lowAt = (i: number): Point =>
    frame.y.log && layer.low[i] <= 0
      ? [placeX(frame, layer.x[i]), frame.top + frame.height]
      : place(frame, layer.x[i], layer.low[i]);
  const pairAt = (i: number): Point[] => [lowAt(i), place(frame, layer.x[i], layer.high[i])];
  const outlines = stretches(layer.x.length, pairAt, (pair) => pair.every(isPlaced)).map((pairs) =>
    thinned([...pairs.map(([low]) => low), ...pairs.map(([, high]) => high).reverse()]),
  );
  return filled(outlines.map((outline) => `${polyline(outline)}Z`).join(""), layer, color);
}

function region(layer: Region, color: string, frame: Frame): string {
  // d3 outlines where values are at least a level, and puts the centre of cell i at i + 0.5.
  const negated = Array.from(layer.values, (value) => (value < 1e300 ? -Math.max(value, -1e300) : -1e300));
  const rings = contours().size([layer.x.length, layer.y.length]).contour(negated, -layer.level).coordinates.flat();
  const between = (centres: Numbers, at: number): number => {
    const i = Math.max(0, Math.min(centres.length - 2, Math.floor(at - 0.5)));
    // Where the grid ends the region does not, so that part of the outline goes out of sight.
    const beyond = at <= 0 ? -10 : at >= centres.length ? 10 : 0;
    return centres[i] + (at + beyond - 0.5 - i) * (centres[i + 1] - centres[i]);
  };
  const outlines = rings.map((ring) => ring.map(([i, j]) => place(frame, between(layer.x, i), between(layer.y, j))));
  return filled(outlines.map((outline) => `${polyline(outline.filter(isPlaced))}Z`).join(""), layer, color);
}

function rug(layer: Rug, color: string, frame: Frame): string {
  const places = new Set(Array.from(layer.x, (x) => Math.round(2 * placeX(frame, x)) / 2));
  const d = [...places].map((x) => (Number.isNaN(x) ? "" : `M${x},${frame.top + frame.height}v-9`)).join("");
  return element("path", { d, stroke: color, "stroke-width": 1.25 });
}

/** `index` is the layer's place in its panel. */
export function drawLayer(layer: Layer, index: number, frame: Frame): string {
  if (layer.kind === "heatmap") return heatMapImage(layer, frame);
  const color = colorOf(layer.color ?? index);
  switch (layer.kind) {
    case "line":
      return line(layer, color, frame);
    case "scatter":
      return scatter(layer, color, frame);
    case "band":
      return band(layer, color, frame);
    case "region":
      return region(layer, color, frame);
    case "rug":
      return rug(layer, color, frame);
  }
}

export function legendEntries(layer: Layer, index: number): LegendEntry[] {
  const square = "M-8,-5.5h16v11h-16Z";
  if (layer.kind === "heatmap") {
    return (layer.marks?.keys ?? []).map(({ label, color }) => ({
      label,
      symbol: element("path", { d: square, fill: colorOf(color) }),
    }));
  }
  if (layer.label === undefined) return [];
  const color = colorOf(layer.color ?? index);
  const entry = (symbol: string): LegendEntry[] => [{ label: layer.label!, symbol }];
  if (layer.kind === "scatter") return entry(dot([0, 0], 3.5, color));
  if (layer.kind === "rug") return entry(element("path", { d: "M0,-5v10", stroke: color, "stroke-width": 2 }));
  if (layer.kind !== "line") return entry(filled(square, layer, color));
  const sample = [-10, 10].map((x): Point => [x, 0]);
  const bold = { ...layer, width: Math.max(2, layer.width ?? 0), opacity: 1 };
  return entry(stroked([sample], bold, color) + (layer.markers ? dot([0, 0], 2.75, color) : ""));
}
