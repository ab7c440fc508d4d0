import type { Scale } from "./scale.js";

export interface Box {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
}

/** A panel's place in the drawing, and its scales. */
export interface Frame extends Box {
  readonly x: Scale;
  readonly y: Scale;
  readonly color: Scale;
}

/** Renderers mishandle huge coordinates. */
const nearby = (fraction: number): number => Math.max(-1e3, Math.min(1e3, fraction));

export const placeX = (frame: Frame, value: number): number =>
  frame.left + nearby(frame.x.fraction(value)) * frame.width;
export const placeY = (frame: Frame, value: number): number =>
  frame.top + (1 - nearby(frame.y.fraction(value))) * frame.height;
