// Reads the --plot options, and picks the picture that suits a study.
import type { Problem } from "../../driver/problem.js";
import { quote, StudyError } from "../../errors.js";
import { constantOf } from "../../study/validate.js";
import type { Range } from "../plot/figure.js";
import { MemberColumns } from "./columns.js";
import { orbitsPicture } from "./orbits.js";
import { MOST_PATHS, pathsPicture } from "./paths.js";
import { requireAmong, type Direction, type Picture, type Request } from "./picture.js";
import { eventsPicture, scatterPicture } from "./points.js";
import { gridAxes } from "./scan-axis.js";
import { curvePicture, mapPicture } from "./scan.js";
import { bandPicture, histogramPicture } from "./spread.js";

const KINDS = {
  map: mapPicture,
  curve: curvePicture,
  events: eventsPicture,
  paths: pathsPicture,
  band: bandPicture,
  orbits: orbitsPicture,
  scatter: scatterPicture,
  histogram: histogramPicture,
};
type Kind = keyof typeof KINDS;

const DIRECTIONS = ["x", "y", "color"];
const MOST_COLUMNS = 8;

/** The texts of --plot-kind, --plot-x and so on. */
export type PlotOptions = Partial<Record<"kind" | "x" | "y" | "color" | "event" | "log" | "range", string>>;

/** The kinds that the study can give, the most telling first. */
function suitableKinds({ problem, x, y }: Request): Kind[] {
  const { saves, statistics, ensemble, model, events, study, timing } = problem;
  const axes = gridAxes(problem).length;
  const { finding, inputs } = new MemberColumns(problem);
  const acts = (action: string): boolean => events?.rules.some((rule) => rule.action === action) ?? false;
  const scan: Kind[] = axes > 1 ? ["map", "curve"] : axes > 0 ? ["curve"] : [];
  const timesDiffer = ensemble.varies(timing.start) || (ensemble.varies(timing.end) && study.save?.every === undefined);
  const overTime: Kind[] = ensemble.size > MOST_PATHS && !timesDiffer ? ["band", "paths"] : ["paths"];
  const when = (condition: unknown, ...kinds: Kind[]): Kind[] => (condition ? kinds : []);
  const hasPaths = saves && saves.count > 1;
  return [
    ...when(statistics && hasPaths, "band"),
    ...when(axes > 1 && finding, ...scan),
    ...when(acts("record") && !(hasPaths && ensemble.size === 1), "events"),
    ...when(axes > 0 && finding && ensemble.size > MOST_PATHS, ...scan),
    ...when(model.bodies && (hasPaths || ensemble.size === 1), "orbits"),
    ...when(hasPaths, ...overTime),
    ...scan,
    ...when(acts("record"), "events"),
    ...when(ensemble.size > 1 && (inputs.length === 0 || inputs.length > 2) && !x && !y, "histogram"),
    "scatter",
    ...when(acts("stop"), "events"),
  ];
}

const items = (text: string): string[] => text.split(",").map((item) => item.trim());

function readRanges(text: string | undefined, log?: ReadonlySet<string>): Map<Direction, Range> {
  const path = "--plot-range";
  const ranges = (text === undefined ? [] : items(text)).map((item) => {
    const [, direction, ...ends] = /^(\w+)=([^:]+):([^:]+)$/.exec(item) ?? [];
    if (!direction) throw new StudyError(`expected a range such as x=0:1, but found ${quote(item)}.`, { path });
    requireAmong(direction, DIRECTIONS, "range", "an axis");
    const [low, high] = ends.map((end) => constantOf(end, path));
    if (low < high && (low > 0 || !log?.has(direction))) return [direction as Direction, [low, high]] as const;
    throw new StudyError(`${quote(item)} must rise, and on a log scale start above 0.`, { path });
  });
  return new Map(ranges);
}

/** Checks the options at once. What it returns makes an empty picture. */
export function choosePicture(problem: Problem, members: Request["members"], options: PlotOptions): () => Picture {
  const logs = options.log === undefined ? undefined : items(options.log);
  const log =
    logs && new Set(logs.map((name) => requireAmong(name, [...DIRECTIONS, "none"], "log", "an axis") as Direction));
  const y = options.y === undefined ? undefined : items(options.y);
  if (y && y.length > MOST_COLUMNS)
    throw new StudyError(`a figure has room for ${MOST_COLUMNS} panels.`, { path: "--plot-y" });
  const request: Request = { ...options, problem, members, y, log, ranges: readRanges(options.range, log) };
  const kinds = options.kind
    ? [requireAmong(options.kind, Object.keys(KINDS), "kind", "a kind") as Kind]
    : suitableKinds(request);
  let objection: StudyError | undefined;
  // The first kind that can show the user's columns is taken.
  for (const kind of kinds) {
    try {
      KINDS[kind](request);
      return () => KINDS[kind](request);
    } catch (error) {
      if (!(error instanceof StudyError)) throw error;
      objection ??= error;
    }
  }
  throw objection;
}
