// Lays a figure out: title, legend, panels with their axes and colour bars, note.
import type { Figure, Layer, Numbers, Panel } from "./figure.js";
import { placeX, placeY, type Box, type Frame } from "./frame.js";
import { drawLayer, legendEntries } from "./layers.js";
import { element, fittedText, FONT, FONT_SIZE, INK, rounded, text, textWidth } from "./markup.js";
import { cellEdges, rampImage } from "./raster.js";
import { extent, Scale, type Ticks } from "./scale.js";

const PLOT_WIDTH = 600;
const MARGIN = 14;
const LABEL_SIZE = 15;
const ROW = 20;
const BAR = { gap: 16, width: 16 };
const TICK = 5;

type Direction = "x" | "y" | "color";

function valuesOf(layer: Layer, direction: Direction, log?: boolean): Numbers[] {
  if (direction === "color") {
    if (layer.kind === "scatter") return [layer.values ?? []];
    if (layer.kind !== "heatmap") return [];
    return [Float64Array.from(layer.values, (value, i) => (layer.marks?.codes[i] ? NaN : value))];
  }
  if (layer.kind === "heatmap") return [cellEdges(layer[direction], log)];
  if (direction === "x") return [layer.x];
  return layer.kind === "band" ? [layer.low, layer.high] : layer.kind === "rug" ? [] : [layer.y];
}

/** One scale for all these panels. */
function scaleOf(panels: readonly Panel[], direction: Direction): Scale {
  const dimension = panels[0][direction] ?? { label: "" };
  const layers = panels.flatMap((panel) => panel.layers);
  const values = layers.flatMap((layer) => valuesOf(layer, direction, dimension.log));
  const flush = direction === "color" || layers.some(({ kind }) => kind === "heatmap" || kind === "region");
  return new Scale(dimension, extent(values, dimension.log), flush ? 0 : direction === "x" ? 0.025 : 0.045);
}

/** A panel's size and scales, before it has a place. */
function measure(panel: Panel, panels: readonly Panel[]): Frame {
  const sharing = panels.filter((other) => other.x.label === panel.x.label);
  let [x, y] = [scaleOf(sharing, "x"), scaleOf([panel], "y")];
  let [width, height] = [PLOT_WIDTH, Math.max(110, Math.round(450 / panels.length ** 0.85))];
  if (panel.equalScales) {
    const shape = Math.max(0.4, Math.min(1.6, y.span / x.span));
    [width, height] = shape > 0.9 ? [Math.round(540 / shape), 540] : [PLOT_WIDTH, Math.round(PLOT_WIDTH * shape)];
    const excess = y.span / height / (x.span / width);
    if (excess > 1.005) x = x.widened(excess);
    if (excess < 0.995) y = y.widened(1 / excess);
  }
  return { left: 0, top: 0, width, height, x, y, color: scaleOf([panel], "color") };
}

const verticalTicks = (scale: Scale, { height }: Box): Ticks => scale.ticks(Math.max(3, Math.round(height / 75)));
const widest = ({ major }: Ticks): number => Math.max(0, ...major.map(({ label }) => textWidth(label)));
/** The room that a vertical axis takes, with its ticks and label. */
const axisRoom = (ticks: Ticks): number => Math.ceil(TICK + 4 + widest(ticks) + 10 + LABEL_SIZE);
const strokes = (d: string): string => element("path", { d, fill: "none", stroke: INK });
const outline = ({ left, top, width, height }: Box): string => `M${left},${top}h${width}v${height}h${-width}Z`;

function tickMarks({ major, minor }: Ticks, mark: (value: number, length: number) => string): string {
  return strokes([...major.map(({ value }) => mark(value, TICK)), ...minor.map((value) => mark(value, 2.5))].join(""));
}

/** `side` is -1 for an axis on the left of `x`, and 1 for one on the right. */
function verticalAxis(frame: Frame, x: number, side: number, room: number): string {
  const ticks = verticalTicks(frame.y, frame);
  const anchor = { "text-anchor": side < 0 ? "end" : "start" };
  const labelX = side < 0 ? x - room + LABEL_SIZE - 3 : x + room - 3;
  const middle = frame.top + frame.height / 2;
  // A single letter is hard to read on its side: I would be a dash.
  const place =
    ticks.label.length === 1 ? `translate(${labelX - 4},${middle + 5})` : `translate(${labelX},${middle}) rotate(-90)`;
  const turned = { "text-anchor": "middle", transform: place };
  return [
    tickMarks(ticks, (value, length) => `M${x},${rounded(placeY(frame, value))}h${side * length}`),
    ...ticks.major.map(({ value, label }) => text(label, x + side * (TICK + 4), placeY(frame, value) + 4.5, anchor)),
    fittedText(ticks.label, 0, 0, frame.height + 10, LABEL_SIZE, turned),
  ].join("");
}

function horizontalAxis(frame: Frame, labelled: boolean): string {
  const ticks = frame.x.ticks(Math.round(frame.width / 90));
  const y = frame.top + frame.height;
  const marks = tickMarks(ticks, (value, length) => `M${rounded(placeX(frame, value))},${y}v${length}`);
  if (!labelled) return marks;
  const centred = { "text-anchor": "middle" };
  return [
    marks,
    ...ticks.major.map(({ value, label }) => text(label, placeX(frame, value), y + TICK + 15, centred)),
    fittedText(ticks.label, frame.left + frame.width / 2, y + 42, frame.width, LABEL_SIZE, centred),
  ].join("");
}

function colorBar(frame: Frame): string {
  const bar = { ...frame, left: frame.left + frame.width + BAR.gap, width: BAR.width, y: frame.color };
  const room = axisRoom(verticalTicks(bar.y, bar));
  return rampImage(bar) + strokes(outline(bar)) + verticalAxis(bar, bar.left + bar.width, 1, room);
}

/** Rows of entries above the panels, where they hide no data. */
function legend(panels: readonly Panel[], left: number, top: number, width: number): { rows: number; markup: string } {
  const entries = new Map(
    panels.flatMap(({ layers }) => layers.flatMap(legendEntries)).map((e) => [e.label, e.symbol]),
  );
  let [x, rows, markup] = [Infinity, 0, ""];
  for (const [label, symbol] of entries) {
    const length = 26 + textWidth(label);
    if (x + length > width) [x, rows] = [0, rows + 1];
    const y = top + (rows - 0.5) * ROW;
    markup += element("g", { transform: `translate(${rounded(left + x + 10)},${y})` }, symbol);
    markup += fittedText(label, left + x + 26, y + 4.5, width - 26, FONT_SIZE, {});
    x += length + 18;
  }
  return { rows, markup };
}

export function toSvg({ title, note, panels }: Figure): string {
  const frames = panels.map((panel) => measure(panel, panels));
  const room = Math.max(...frames.map((frame) => axisRoom(verticalTicks(frame.y, frame))));
  const barRooms = frames.map((frame, i) =>
    panels[i].color ? BAR.gap + BAR.width + axisRoom(verticalTicks(frame.color, frame)) : 12,
  );
  const left = MARGIN + room;
  const inner = Math.max(...frames.map((frame) => frame.width));
  const width = left + inner + Math.max(...barRooms) + MARGIN;

  const parts: string[] = [];
  let top = MARGIN;
  if (title) {
    const reach = 2 * Math.min(left + inner / 2, width - left - inner / 2) - MARGIN;
    parts.push(fittedText(title, left + inner / 2, top + 13, reach, LABEL_SIZE, { "text-anchor": "middle" }));
    top += 24;
  }
  const key = legend(panels, left, top, inner);
  parts.push(key.markup);
  top += key.rows * ROW + 5;
  panels.forEach((panel, i) => {
    const frame = { ...frames[i], left, top };
    const labelled = panels[i + 1]?.x.label !== panel.x.label;
    parts.push(
      element("clipPath", { id: `panel-${i}` }, element("path", { d: outline(frame) })),
      element("g", { "clip-path": `url(#panel-${i})` }, ...panel.layers.map((layer, j) => drawLayer(layer, j, frame))),
      strokes(outline(frame)),
      verticalAxis(frame, left, -1, room),
      horizontalAxis(frame, labelled),
      panel.color ? colorBar(frame) : "",
    );
    top += frame.height + (labelled ? 56 : 16);
  });
  if (note) {
    parts.push(fittedText(note, MARGIN, top + 8, width - 2 * MARGIN, 11, { fill: "#555555" }));
    top += ROW;
  }
  const root = {
    xmlns: "http://www.w3.org/2000/svg",
    "xmlns:xlink": "http://www.w3.org/1999/xlink",
    width,
    height: top,
    viewBox: `0 0 ${width} ${top}`,
    "font-family": `${FONT}, Verdana, sans-serif`,
    "font-size": FONT_SIZE,
    fill: INK,
  };
  return element("svg", root, element("rect", { width, height: top, fill: "#ffffff" }), ...parts);
}
