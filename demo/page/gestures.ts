// Turns the pointer and the keyboard on the figure into a few actions. Places are shares of the first panel.
import type { Point } from "../protocol.js";
import type { Figure } from "./figure.js";

export interface Actions {
  drag(by: Point): void;
  /** A factor below 1 shows less. */
  zoom(factor: number, about: Point): void;
  pick(at: Point): void;
  movePick(by: Point): void;
  togglePause(): void;
  resetView(): void;
}

const CLICK_PIXELS = 4;
const ARROWS = new Map<string, Point>([
  ["ArrowLeft", [-1, 0]],
  ["ArrowRight", [1, 0]],
  ["ArrowUp", [0, 1]],
  ["ArrowDown", [0, -1]],
]);
export const CENTRE: Point = [0.5, 0.5];

export function watchGestures(figure: Figure, actions: Actions): void {
  const { canvas } = figure;
  const shares = ({ offsetX, offsetY }: MouseEvent): Point => {
    const [{ left, top, width, height }] = figure.boxes;
    return [(offsetX - left) / width, 1 - (offsetY - top) / height];
  };
  const isInside = (event: MouseEvent): boolean => shares(event).every((share) => share >= 0 && share <= 1);
  let held: { start: PointerEvent; last: Point; moved: boolean } | undefined;

  canvas.onpointerdown = (event) => {
    if (event.button !== 0 || !event.isPrimary || !isInside(event)) return;
    canvas.setPointerCapture(event.pointerId);
    held = { start: event, last: shares(event), moved: false };
  };
  canvas.onpointermove = (event) => {
    if (held?.start.pointerId !== event.pointerId) return;
    held.moved ||= Math.hypot(event.clientX - held.start.clientX, event.clientY - held.start.clientY) > CLICK_PIXELS;
    if (!held.moved) return;
    const now = shares(event);
    actions.drag([now[0] - held.last[0], now[1] - held.last[1]]);
    held.last = now;
  };
  canvas.onpointerup = (event) => {
    if (held && !held.moved) actions.pick(shares(event));
    held = undefined;
  };
  canvas.onpointercancel = () => (held = undefined);
  const onWheel = (event: WheelEvent): void => {
    if (!isInside(event)) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === event.DOM_DELTA_PIXEL ? 1 : 30);
    actions.zoom(2 ** Math.max(-1, Math.min(1, pixels / 300)), shares(event));
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });

  canvas.onkeydown = (event) => {
    const { key } = event;
    const arrow = ARROWS.get(key);
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (arrow && event.shiftKey) actions.movePick([arrow[0] / 50, arrow[1] / 50]);
    else if (arrow) actions.drag([-arrow[0] / 10, -arrow[1] / 10]);
    else if (key === "+" || key === "=") actions.zoom(1 / 2, CENTRE);
    else if (key === "-") actions.zoom(2, CENTRE);
    else if (key === "0") actions.resetView();
    else if (key === "Enter") actions.pick(CENTRE);
    else if (key === " ") actions.togglePause();
    else return;
    event.preventDefault();
  };
}
