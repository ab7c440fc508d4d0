// What dragging, zooming and picking do in each kind of scene.
import type { Dimension, Point, Range } from "../protocol.js";
import { between, shareOf, valueAt } from "../scale.js";
import type { Figure } from "./figure.js";
import { CENTRE, type Actions } from "./gestures.js";
import type { Session } from "./session.js";
import { valueIn, withValue } from "./study-text.js";

/** A new map is begun once the view has rested for this long. */
const REST_MILLISECONDS = 200;

/** With no more digits than it takes to place the ends. */
function tidy([low, high]: Range): Range {
  const digits = (end: number): number => Math.ceil(Math.log10(Math.max(1, Math.abs(end / (high - low))))) + 4;
  return [low, high].map((end) => Number(end.toPrecision(Math.min(17, digits(end))))) as unknown as Range;
}

export function navigation(session: Session, figure: Figure): Actions {
  /** Shows the part of each axis that lies between two shares of it. */
  const reframe = (across: Range, up: Range): void => {
    const [panel, ...others] = figure.panels;
    if (!panel) return;
    const ranges = [between(panel.x, ...across), between(panel.y, ...up)];
    const isUsable = ([low, high]: Range): boolean =>
      Math.abs(high - low) > 1e-12 * Math.abs(low) && Math.abs(high - low) < 1e30;
    if (!ranges.every(isUsable)) return;
    const [x, y] = [panel.x, panel.y].map((old, i): Dimension => ({
      ...old,
      range: old.axis ? tidy(ranges[i]) : ranges[i],
    }));
    figure.show([{ ...panel, x, y }, ...others]);
    session.look({ xRange: x.axis ? undefined : x.range, yRange: y.axis ? undefined : y.range });
    let { text } = session;
    for (const { axis, range } of [x, y]) {
      if (axis) ["from", "to"].forEach((end, i) => (text = withValue(text, ["ensemble", axis, end], range[i])));
    }
    if (text !== session.text) session.edit(text, REST_MILLISECONDS);
  };
  const pick = ([across, up]: Point): void => {
    const [panel] = figure.panels;
    if (panel && session.exhibit.kind === "map")
      session.look({ point: [valueAt(panel.x, across), valueAt(panel.y, up)] });
  };
  return {
    drag([across, up]) {
      if (session.exhibit.kind !== "cluster") return reframe([-across, 1 - across], [-up, 1 - up]);
      const [yaw, pitch] = session.view.turn ?? [0, 0];
      session.look({ turn: [yaw + 4 * across, Math.max(-Math.PI / 2, Math.min(Math.PI / 2, pitch - 3 * up))] });
    },
    zoom(factor, about) {
      const [across, up] = about.map((share): Range => [share * (1 - factor), share + (1 - share) * factor]);
      reframe(across, up);
    },
    pick,
    movePick([across, up]) {
      const [[panel], { point }] = [figure.panels, session.view];
      const from = panel && point ? [shareOf(panel.x, point[0]), shareOf(panel.y, point[1])] : CENTRE;
      pick([from[0] + across, from[1] + up]);
    },
    togglePause: () => session.setPaused(!session.paused),
    resetView() {
      const { exhibit } = session;
      session.look({ xRange: undefined, yRange: undefined, turn: exhibit.view.turn });
      let { text } = session;
      for (const axis of [figure.panels[0]?.x.axis, figure.panels[0]?.y.axis]) {
        for (const path of axis ? ["from", "to"].map((end) => ["ensemble", axis, end]) : []) {
          const original = valueIn(exhibit.text, path);
          if (original !== undefined && original !== true) text = withValue(text, path, original);
        }
      }
      if (text !== session.text) session.edit(text);
    },
  };
}
