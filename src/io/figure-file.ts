// Figures as files. The drawing code and its libraries load only when a figure is drawn.
import { extname } from "node:path";
import { StudyError } from "../errors.js";
import type { Figure } from "./plot/figure.js";
import { OutputFile } from "./output-file.js";

/** What turns a figure into the bytes of this file. It fails now if the name has no picture's extension. */
export function figureEncoder(path: string): (figure: Figure) => Promise<Uint8Array> {
  const extension = extname(path).toLowerCase();
  if (extension !== ".png" && extension !== ".svg")
    throw new StudyError(`cannot draw to ${path}: the name must end in .png or .svg.`);
  return async (figure) => {
    const svg = (await import("./plot/svg.js")).toSvg(figure);
    return extension === ".svg" ? Buffer.from(svg) : (await import("./plot/png.js")).toPng(svg);
  };
}

/** Checks the path before it calls `make`, so that no work is lost. The file appears whole or not at all. */
export async function writeFigure(path: string, make: () => Figure | Promise<Figure>): Promise<void> {
  const encode = figureEncoder(path);
  const file = await OutputFile.open(path);
  try {
    await file.write(await encode(await make()));
    await file.commit();
  } finally {
    await file.discard();
  }
}
