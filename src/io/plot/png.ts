// The font comes with the package, so a PNG is the same on every machine, even one with no fonts.
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { initWasm, Resvg } from "@resvg/resvg-wasm";
import { DENSITY, FONT } from "./markup.js";

const packaged = (file: string): Promise<Uint8Array> => readFile(createRequire(import.meta.url).resolve(file));
let ready: Promise<void> | undefined;

export async function toPng(svg: string): Promise<Uint8Array> {
  ready ??= initWasm(packaged("@resvg/resvg-wasm/index_bg.wasm") as Promise<BufferSource>);
  const [font] = await Promise.all([packaged("dejavu-fonts-ttf/ttf/DejaVuSans.ttf"), ready]);
  const drawing = new Resvg(svg, {
    font: { fontBuffers: [font], defaultFontFamily: FONT },
    fitTo: { mode: "zoom", value: DENSITY },
  });
  const image = drawing.render();
  try {
    return image.asPng();
  } finally {
    image.free();
    drawing.free();
  }
}
