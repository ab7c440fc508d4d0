// What passes between the page and the stage, the worker that runs studies and turns them into pictures.
import type { Place, Plan, Tally, Verification } from "liouville";
import type { RampName } from "./colors.js";

export type Range = readonly [low: number, high: number];
export type Point = readonly [x: number, y: number];
export type Numbers = ArrayLike<number>;

export type SceneKind = "cloud" | "crossings" | "map" | "cluster" | "race" | "designer";

/** How the visitor looks at a study. Changing it starts nothing again. */
export interface View {
  readonly x?: string;
  readonly y?: string;
  readonly color?: string;
  /** The size of the cloud, as its list spells it. */
  readonly members?: string;
  readonly xRange?: Range;
  readonly yRange?: Range;
  /** The picked point of a map. */
  readonly point?: Point;
  /** Yaw and pitch, in radians. */
  readonly turn?: Point;
}

export interface FrameRequest {
  readonly view: View;
  readonly paused: boolean;
  readonly dark: boolean;
  /** The plotting area of each panel, in device pixels. */
  readonly sizes: readonly Point[];
  readonly pixelRatio: number;
}

export interface Dimension {
  readonly label: string;
  readonly range: Range;
  readonly log?: boolean;
  /** The grid axis of the study that this is. Zooming then changes the study. */
  readonly axis?: string;
}

export interface Series {
  readonly x: Numbers;
  readonly y: Numbers;
  /** A place in the theme's palette. The text's colour by default. */
  readonly color?: number;
  readonly label?: string;
  /** A line by default. */
  readonly mark?: "dot" | "ring" | "cross";
  readonly width?: number;
  readonly opacity?: number;
}

export interface Panel {
  readonly title?: string;
  readonly x: Dimension;
  readonly y: Dimension;
  readonly color?: Dimension & { readonly ramp: RampName };
  readonly image?: { readonly bitmap: ImageBitmap; readonly x: Range; readonly y: Range };
  readonly series?: readonly Series[];
}

/** A part of the view that can be chosen from a list. */
export interface Choice {
  readonly key: "x" | "y" | "color" | "members";
  readonly label: string;
  readonly options: readonly string[];
  readonly value: string;
}

export interface Picture {
  readonly panels: readonly Panel[];
  readonly choices: readonly Choice[];
  /** The nodes of a collocation method, where they can be moved. */
  readonly nodes?: readonly number[];
}

export interface Report extends Pick<Plan, "backend" | "adapter" | "precision" | "threads" | "method"> {
  readonly statuses: Tally["statuses"];
  readonly stepsPerSecond: number;
  /** Absent while the check runs. */
  readonly check?: Pick<Verification, "verdict" | "message">;
  readonly notes: readonly string[];
}

export interface Frame extends Picture {
  readonly report: Report;
  readonly parameters: Plan["parameters"];
  /** Whether another frame would differ. */
  readonly moving: boolean;
}

export interface Fault {
  readonly reason: string;
  readonly place: Place;
}

export interface Opening {
  readonly kind: SceneKind;
  readonly text: string;
}
