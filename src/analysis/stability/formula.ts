// Polynomials and their ratios as text that a study could hold.
import { content } from "../../methods/integer-polynomial.js";
import { shortFraction } from "../../methods/rational-function.js";

function polynomialText(coefficients: readonly (number | bigint)[], variable: string): string {
  const terms = coefficients.flatMap((coefficient, power) => {
    if (Number(coefficient) === 0) return [];
    const size = String(typeof coefficient === "number" ? Number(coefficient.toPrecision(12)) : coefficient);
    const factors = [size.replace(/^-/, ""), power > 1 ? `${variable}^${power}` : variable].slice(0, power + 1);
    return `${coefficient < 0 ? "-" : "+"} ${factors.slice(power > 0 && factors[0] === "1" ? 1 : 0).join("*")}`;
  });
  return terms.join(" ").replace(/^\+ /, "");
}

/** The least whole multiples of the coefficients, if these are short fractions but for rounding. */
function wholeMultiples(coefficients: readonly number[]): bigint[] | undefined {
  const fractions = coefficients.map((coefficient) => shortFraction(coefficient, 1e-14));
  if (!fractions.every((fraction) => fraction !== undefined)) return undefined;
  const multiple = fractions.reduce((least, [, q]) => (least * q) / content([least, q]), 1n);
  return fractions.map(([p, q]) => (p * multiple) / q);
}

/** `exact` is the same ratio in whole numbers, which are shown if they are short enough to read. */
export function ratioText(
  variable: string,
  [numerator, denominator]: readonly (readonly number[])[],
  exact?: readonly bigint[],
): string {
  const rounded = [...numerator, ...denominator];
  const readable = [exact, wholeMultiples(rounded)].find((terms) => terms?.every((x) => Math.abs(Number(x)) < 1e18));
  const [above, below] = [0, numerator.length].map((from) =>
    polynomialText((readable ?? rounded).slice(from, from ? undefined : numerator.length), variable),
  );
  const grouped = (text: string): string => (text.includes(" ") ? `(${text})` : text);
  return below === "1" ? above : `${grouped(above)} / ${grouped(below)}`;
}
