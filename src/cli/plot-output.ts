import { StudyError } from "../errors.js";
import { figureEncoder } from "../io/figure-file.js";
import type { PlotOptions } from "../io/pictures/choose.js";
import type { Picture } from "../io/pictures/picture.js";
import type { OutputKind } from "./output.js";

export const plot: OutputKind = {
  options: [
    ["--plot <file>", "a picture of the result, as .png or .svg"],
    ["--plot-kind <kind>", "map, curve, events, paths, band, orbits, scatter or histogram"],
    ["--plot-x <column>", "what runs along the picture"],
    ["--plot-y <columns>", "what runs up it; a list with commas gives a panel each"],
    ["--plot-color <column>", "what colours it"],
    ["--plot-event <name>", "the event to show"],
    ["--plot-log <axes>", "which of x, y and color have a log scale, or none"],
    ["--plot-range <ranges>", "as in x=0:10,color=0:0.1"],
    ["--plot-title <text>", "a title"],
  ],
  async open({ problem, shard, flags, file }) {
    const given = Object.entries(flags).flatMap(([flag, value]) =>
      /^plot./.test(flag) && value !== undefined ? [[flag.slice("plot".length).toLowerCase(), value]] : [],
    );
    const { title, ...options }: PlotOptions & { title?: string } = Object.fromEntries(given);
    const target = await file("plot");
    if (!target && given.length > 0)
      throw new StudyError(`--plot-${given[0][0]} needs --plot, with a file to draw to.`);
    if (!target) return undefined;
    const encode = figureEncoder(flags.plot as string);
    const { choosePicture } = await import("../io/pictures/choose.js");
    const members = { first: shard?.first ?? 0, count: shard?.members ?? problem.ensemble.size };
    const start = choosePicture(problem, members, options);
    let picture: Picture;
    return {
      begin: () => void (picture = start()),
      write: (first, part) => picture.add(first, part),
      finish: async () => target.write(await encode({ title, ...picture.figure() })),
    };
  },
};
