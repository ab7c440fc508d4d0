// A figure as plain data. Values that are not finite, or not positive on a log axis, are left out.

export type Numbers = ArrayLike<number>;
export type Range = readonly [low: number, high: number];

export interface Dimension {
  readonly label: string;
  readonly log?: boolean;
  /** The data's own range, unless given. */
  readonly range?: Range;
}

interface Styled {
  /** Its entry in the legend. */
  readonly label?: string;
  /** A colour as `#rrggbb`, or a place in the palette. By default, the layer's own place in the list. */
  readonly color?: string | number;
  readonly opacity?: number;
}

/** A value that is left out breaks the line. */
export interface Line extends Styled {
  readonly kind: "line";
  readonly x: Numbers;
  readonly y: Numbers;
  readonly dashed?: boolean;
  readonly markers?: boolean;
  readonly width?: number;
}

export interface Scatter extends Styled {
  readonly kind: "scatter";
  readonly x: Numbers;
  readonly y: Numbers;
  /** Colours each point by the colour bar. */
  readonly values?: Numbers;
  /** Colours each point by a group, such as its member, with no key. */
  readonly groups?: Numbers;
  /** By default, smaller as there are more points. */
  readonly radius?: number;
}

export interface Band extends Styled {
  readonly kind: "band";
  readonly x: Numbers;
  readonly low: Numbers;
  readonly high: Numbers;
}

/** Values at the rising centres `x` and `y`: `values[row * x.length + column]` belongs to `x[column]`, `y[row]`. */
export interface Grid {
  readonly x: Numbers;
  readonly y: Numbers;
  readonly values: Numbers;
}

export interface HeatMap extends Grid {
  readonly kind: "heatmap";
  /** A cell whose code is n > 0 takes the colour of `keys[n - 1]`, whatever its value. */
  readonly marks?: {
    readonly codes: Numbers;
    readonly keys: readonly { readonly label: string; readonly color: string | number }[];
  };
}

/** The part of a grid where the values are at most `level`, filled and outlined. */
export interface Region extends Grid, Styled {
  readonly kind: "region";
  readonly level: number;
}

/** Short ticks on the x axis, for places that have no y. */
export interface Rug extends Styled {
  readonly kind: "rug";
  readonly x: Numbers;
}

export type Layer = Line | Scatter | Band | HeatMap | Region | Rug;

export interface Panel {
  readonly x: Dimension;
  readonly y: Dimension;
  /** The colour bar. */
  readonly color?: Dimension;
  /** A unit is as long on x as on y. */
  readonly equalScales?: boolean;
  /** Drawn in order. */
  readonly layers: readonly Layer[];
}

export interface Figure {
  readonly title?: string;
  /** Small print under the picture. */
  readonly note?: string;
  /** One above the other. Panels with the same x label share that axis. */
  readonly panels: readonly Panel[];
}
