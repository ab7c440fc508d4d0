// The tables of docs/methods.md are current.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { compareMethods, listMethods, parseStudy, solve } from "../src/node.js";
import { ROOT } from "./support/studies.js";

const PAGE = join(ROOT, "docs/methods.md");
const page = readFileSync(PAGE, "utf8");
const chadov = parseStudy(readFileSync(join(ROOT, "examples/chadov.toml"), "utf8"));
const row = (cells) => `| ${cells.join(" | ")} |\n`;

test("the table of methods is the registry's (--update rewrites it)", async () => {
  const heading = ["method", "family", "order", "evaluations", "traits", "models", "source"];
  const rows = listMethods().map((method) => [
    [method.name, ...method.aliases].map((name) => `\`${name}\``).join(", "),
    method.family,
    method.order,
    method.evaluations,
    ["symplectic", "adaptive", "stiff"].filter((trait) => method[trait]).join(", "),
    method.fits,
    method.credit,
  ]);
  const table = [heading, heading.map(() => "---"), ...rows].map(row).join("");
  const [, before, after] = /^(.*--update -->\n\n).*(<!-- End of the table.*)$/s.exec(page);
  await expect(`${before}${table}\n${after}`).toMatchFileSnapshot(PAGE);
});

test("Chadov's comparison gives the errors in its table", async () => {
  const section = page.slice(page.indexOf("### Chadov"), page.indexOf("## Rational"));
  const printed = Array.from(section.matchAll(/^\| `(.+?)` \|.+?\|(.*)\|$/gm), ([, method, cells]) => ({
    method,
    figures: cells.split("|").map(Number),
  }));
  const methods = printed.map(({ method }) => method);
  expect(methods).toHaveLength(8);
  const { runs } = await compareMethods(chadov, { methods, steps: [1 / 256], exact: { y: "exact" }, points: 8192 });
  runs.forEach(({ rmsError, largestError, spectralDistortion, observed }, i) =>
    [rmsError, largestError, spectralDistortion, observed.stable_share ?? 0].forEach((value, j) =>
      expect(Math.abs(value - printed[i].figures[j]), methods[i]).toBeLessThanOrEqual(0.05 * value),
    ),
  );
});

test("past Euler's limit Chadov's hybrid errs by about its threshold; on a fast solution it is mostly stable", async () => {
  const withRate = (λ) => ({ ...chadov, ensemble: { y: 0, λ } });
  const options = { methods: ["euler", "hybrid-euler"], steps: [1 / 256], exact: { y: "exact" }, points: 8192 };
  const [euler, hybrid] = (await compareMethods(withRate(-600), options)).runs;
  expect(euler.failure).toBe("non-finite");
  expect(hybrid.largestError).toBeCloseTo(1.1e-3, 3);
  expect((await solve(withRate(-1))).stableShare[0]).toBeCloseTo(0.93, 2);
});
