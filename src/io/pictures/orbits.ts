// The bodies of one member, in the plane of two coordinates.
import type { Outcome } from "../../driver/outcome.js";
import { formatCount, StudyError } from "../../errors.js";
import { PALETTE_SIZE } from "../plot/colors.js";
import type { Layer } from "../plot/figure.js";
import { dimension, refuse, requireAmong, sentences, singleY, type Picture, type Request } from "./picture.js";

const COMPONENTS = ["x", "y", "z", "vx", "vy", "vz"] as const;
const MOST_ORBITS = 32;

/** For the batch's first member: where each body ends, and the saved values of one body. */
function component({ bodies, final, saved }: Outcome, names: readonly string[], axis: (typeof COMPONENTS)[number]) {
  const { length } = names;
  const [count, series] = [saved?.count ?? 0, bodies?.saved?.[axis]];
  return {
    ends: bodies ? bodies.final[axis].slice(0, length) : names.map((name) => final[`${name}_${axis}`][0]),
    path: (body: number): ArrayLike<number> =>
      series
        ? Float64Array.from({ length: count }, (_, slot) => series[slot * length + body])
        : (saved?.states[`${names[body]}_${axis}`]?.slice(0, count) ?? []),
  };
}

export function orbitsPicture(request: Request): Picture {
  refuse(request, "orbits", "color", "event");
  const names = request.problem.model.bodies?.names;
  if (!names) throw new StudyError("orbits need a model of bodies.", { path: "--plot-kind" });
  const axes = [request.x ?? "x", singleY(request, "a picture of orbits") ?? "y"].map(
    (name, i) => requireAmong(name, COMPONENTS, "xy"[i], "a component") as (typeof COMPONENTS)[number],
  );
  let layers: Layer[] = [];
  return {
    add(first, part) {
      if (first !== request.members.first || part.t.length === 0) return;
      const [x, y] = axes.map((axis) => component(part, names, axis));
      if (names.length > MOST_ORBITS) return void (layers = [{ kind: "scatter", x: x.ends, y: y.ends }]);
      layers = names.flatMap((name, color): Layer[] => [
        { kind: "line", x: x.path(color), y: y.path(color), color, width: 1 },
        {
          kind: "scatter",
          x: [x.ends[color]],
          y: [y.ends[color]],
          color,
          radius: 4,
          label: names.length <= PALETTE_SIZE ? name : undefined,
        },
      ]);
    },
    figure() {
      const [x, y] = [dimension(request, "x", axes[0]), dimension(request, "y", axes[1])];
      const equalScales = axes[0].length === axes[1].length && !x.log && !y.log;
      const { size } = request.problem.ensemble;
      const which = size > 1 && `Member ${request.members.first} of ${formatCount(size)}.`;
      return { panels: [{ x, y, equalScales, layers }], note: sentences(which, "Dots mark where the bodies end.") };
    },
  };
}
