import type { Command } from "commander";
import { methodFor, stabilityOfMethod, type Stability } from "../analysis/stability/index.js";
import type { ComplexNumber } from "../analysis/stability/roots.js";
import { writeFigure } from "../io/figure-file.js";
import { jsonText } from "../io/json-text.js";
import type { Method } from "../methods/method.js";
import { prepare } from "../run/solve.js";
import { stabilityFigure } from "./stability-figure.js";
import { flagValue, withStudy } from "./study-file.js";
import { formatNumber, formatTable } from "./summary.js";

export function addStability(program: Command): void {
  program
    .command("stability")
    .description("show a method's order and linear stability")
    .argument("<method>", "a name, a TOML table such as '{ rkn = { b = [1], c = [0.5] } }', or a study's file")
    .option("--plot <file>", "the region of stability, as .png or .svg")
    .option("--json", "as JSON")
    .action(async (given: string, { plot, json }: { plot?: string; json?: boolean }) => {
      const method = await methodIn(given);
      const stability = stabilityOfMethod(method);
      if (plot) await writeFigure(plot, () => stabilityFigure(method));
      console.log(json ? jsonText(stability, 2) : formatTable(rowsOf(stability)));
    });
}

async function methodIn(given: string): Promise<Method> {
  if (!/\.(toml|json)$/i.test(given)) return methodFor(flagValue(given));
  return withStudy(given, {}, async (study, directory) => (await prepare(study, { directory })).method);
}

function listPoles(poles: readonly ComplexNumber[]): string {
  const upper = poles.filter(({ im }) => im >= 0);
  return (
    upper.map(({ re, im }) => formatNumber(re, 5) + (im > 0 ? ` ± ${formatNumber(im, 5)}i` : "")).join(", ") || "none"
  );
}

function rowsOf(
  { method, order, summary, notes, testEquation, oscillator, parts = [] }: Stability,
  role = "method",
): string[][] {
  const rows = [
    [role, method],
    ["order", String(order ?? "varies")],
    ["stability", summary],
  ];
  if (testEquation) {
    const { formula, atInfinity, poles, leftPoles, realInterval, imaginaryInterval } = testEquation;
    const upTo = (reach: number, span: string): string =>
      reach === Infinity ? "all stable" : reach === 0 ? "unstable near 0" : `stable for ${span}`;
    rows.push(
      ["R(z)", formula],
      ["|R(∞)|", atInfinity === Infinity ? "∞" : formatNumber(atInfinity, 5)],
      ["negative real axis", upTo(realInterval, `−${formatNumber(realInterval, 5)} ≤ z ≤ 0`)],
      ["imaginary axis", upTo(imaginaryInterval, `|z| ≤ ${formatNumber(imaginaryInterval, 5)}`)],
      ["poles", listPoles(poles)],
      ["in the left half-plane", listPoles(leftPoles)],
    );
  }
  if (oscillator?.practicalInterval)
    rows.push([
      "in practice",
      `up to ωh = ${formatNumber(oscillator.practicalInterval, 5)}, a step grows by less than 1%`,
    ]);
  if (oscillator?.formula) rows.push(["half trace, x = ωh", oscillator.formula]);
  return [
    ...rows,
    ...notes.map((note) => ["note", note]),
    ...parts.flatMap((part) => [["", ""], ...rowsOf(part, part.role)]),
  ];
}
