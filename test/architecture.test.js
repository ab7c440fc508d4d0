import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./support/studies.js";

test("each folder imports only from those above it in the table of docs/architecture.md", () => {
  const rows = readFileSync(join(ROOT, "docs/architecture.md"), "utf8").matchAll(/^\| `src\/(\w+)`/gm);
  const order = Array.from(rows, ([, folder]) => folder);
  const rank = (file) => order.indexOf(file.split(sep)[0]);
  const files = readdirSync(join(ROOT, "src"), { recursive: true }).filter((f) => f.endsWith(".ts") && f.includes(sep));
  expect(files.filter((file) => rank(file) < 0)).toEqual([]);
  const upwards = files.flatMap((file) =>
    Array.from(readFileSync(join(ROOT, "src", file), "utf8").matchAll(/(?:from |import\()"(\.[^"]+)"/g))
      .map(([, path]) => join(dirname(file), path))
      .filter((target) => rank(target) > rank(file))
      .map((target) => `${file} imports ${target}`),
  );
  expect(upwards).toEqual([]);
});
