// The trajectories of some members, against time or in a plane.
import type { Saved } from "../../driver/outcome.js";
import type { Problem } from "../../driver/problem.js";
import { formatCount, StudyError } from "../../errors.js";
import type { Layer } from "../plot/figure.js";
import { MemberColumns } from "./columns.js";
import { familyStyle } from "./family.js";
import { dimension, MOST_PANELS, refuse, requireAmong, sentences, type Picture, type Request } from "./picture.js";

export const MOST_PATHS = 24;
const MOST_POINTS = 2_000_000;

/** The number of save times, in a study that gives each member's saved states. */
export function requireSaved({ saves, statistics, model }: Problem): number {
  if (model.outputs.length === 0)
    throw new StudyError('no body of so large a system has columns. Try "orbits".', { path: "--plot-kind" });
  if (saves && statistics?.keepSaved !== false) return saves.count;
  const remedy = saves ? "Set statistics.keepSaved = true." : "Add, for example, save = { count = 200 }.";
  throw new StudyError(`this picture needs each member's saved states. ${remedy}`, { path: "--plot-kind" });
}

export function pathsPicture(request: Request): Picture {
  refuse(request, "trajectories", "event");
  const { problem, members } = request;
  const count = requireSaved(problem);
  const known = ["t", ...problem.model.outputs];
  const x = requireAmong(request.x ?? "t", known, "x", "t or a state");
  const others = problem.model.outputs.filter((name) => name !== x).slice(0, x === "t" ? MOST_PANELS : 1);
  const ys = (request.y ?? (others.length > 0 ? others : ["t"])).map((name) =>
    requireAmong(name, known, "y", "t or a state"),
  );
  const columns = new MemberColumns(problem);
  const key = request.color
    ? columns.findInput(request.color, "color")
    : columns.inputs.length === 1
      ? columns.inputs[0]
      : columns.find("member", "color");

  const wanted = Math.min(members.count, MOST_PATHS, Math.ceil(MOST_POINTS / count / ys.length));
  const chosen = Array.from(
    { length: wanted },
    (_, i) => members.first + Math.round((i * (members.count - 1)) / (wanted - 1 || 1)),
  );
  const paths: { key: number; series: Float64Array[] }[] = [];
  return {
    add(first, part) {
      const { t, states } = part.saved as Saved;
      for (const at of chosen.map((member) => member - first).filter((i) => i >= 0 && i < part.t.length)) {
        const series = [x, ...ys].map((name) => (name === "t" ? t : states[name]).slice(at * count, (at + 1) * count));
        paths.push({ key: key.read(first, part)[at], series });
      }
    },
    figure() {
      const style =
        paths.length > 1
          ? familyStyle(
              request,
              key.label,
              paths.map((path) => path.key),
              key.log,
            )
          : undefined;
      const width = count > 2000 ? 0.8 : paths.length > 6 ? 1.2 : 1.5;
      const panels = ys.map((name, i) => ({
        x: dimension(request, "x", x),
        y: dimension(request, "y", name),
        color: style?.bar,
        layers: paths.map(({ series }, n): Layer => ({
          kind: "line",
          x: series[0],
          y: series[i + 1],
          width,
          ...style?.of(n),
        })),
      }));
      return {
        panels,
        note: sentences(wanted < members.count && `${wanted} of ${formatCount(members.count)} members, evenly spread.`),
      };
    },
  };
}
