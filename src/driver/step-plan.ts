// Where fixed steps fall. The host plans in f64, so that the kernel only has to count.

/** How far, in steps, rounding alone may have moved a time that lies `elapsed` after `start`. */
function slack(elapsed: number, step: number, start: number): number {
  return Math.min(1e-3, (4 * Number.EPSILON * (elapsed + Math.abs(start))) / step);
}

/** The whole steps that lie before a time, and what is left. A time within rounding of a step's end is on it. */
export function locate(elapsed: number, step: number, start: number): { steps: number; rest: number } {
  const nearest = Math.round(elapsed / step);
  const onStep = Math.abs(elapsed / step - nearest) <= slack(elapsed, step, start) && (nearest > 0 || elapsed === 0);
  if (onStep) return { steps: nearest, rest: 0 };
  const steps = Math.floor(elapsed / step);
  return { steps, rest: elapsed - steps * step };
}

export function countSteps(span: number, step: number, start: number): number {
  const { steps, rest } = locate(span, step, start);
  return rest === 0 ? steps : steps + 1;
}

/** The length of the step that lands on the end. */
export function lastStep(span: number, step: number, start: number): number {
  const length = span - (countSteps(span, step, start) - 1) * step;
  return Math.abs(length - step) <= 4 * Number.EPSILON * span ? step : length;
}
