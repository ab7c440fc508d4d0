// The pictures of `liouville compare`.
import type { ComparedRun, Comparison } from "../analysis/compare/index.js";
import type { Figure, Layer } from "../io/plot/figure.js";

/** An error this many times the solution's size is a blow-up, which would squeeze all else into a corner. */
const BLOWN_UP = 100;

/** A line for each method; two if it ran with both steps and tolerances. */
function seriesOf(
  runs: readonly ComparedRun[],
): { label: string; color: number; dashed: boolean; own: ComparedRun[] }[] {
  return [...new Set(runs.map((run) => run.method))].flatMap((method, color) => {
    const kinds = (["step", "tolerance"] as const)
      .map((key) => runs.filter((run) => run.method === method && run[key]).sort((a, b) => b[key]! - a[key]!))
      .filter((own) => own.length > 0);
    return kinds.map((own, i) => ({ label: i > 0 ? `${method}, adaptive` : method, color, dashed: i > 0, own }));
  });
}

function noteOf(runs: readonly ComparedRun[], shown: (run: ComparedRun) => unknown): string | undefined {
  const missing = new Set(runs.filter((run) => !shown(run)).map((run) => run.method));
  return missing.size > 0
    ? `Runs that failed, blew up or were exact are left out: ${[...missing].join(", ")}.`
    : undefined;
}

export function workFigure({ runs, scale, reference }: Comparison): Figure {
  const shown = ({ largestError = 0 }: ComparedRun): boolean => largestError > 0 && largestError < BLOWN_UP * scale;
  const layers: Layer[] = seriesOf(runs).map(({ own, ...style }) => ({
    kind: "line",
    x: own.map((run) => (shown(run) ? (run.largestError as number) : NaN)),
    y: own.map((run) => (shown(run) ? (run.milliseconds as number) : NaN)),
    markers: true,
    ...style,
  }));
  const drawn = runs.filter(shown);
  if (reference && drawn.some((run) => (run.largestError as number) < 10 * reference.error)) {
    const y = [Math.min, Math.max].map((pick) => pick(...drawn.map((run) => run.milliseconds as number)));
    const x = [reference.error, reference.error];
    layers.push({ kind: "line", x, y, color: "#888888", dashed: true, width: 1, label: "the reference's error" });
  }
  return {
    title: "Work against precision",
    note: noteOf(runs, shown),
    panels: [{ x: { label: "largest error", log: true }, y: { label: "time for a member (ms)", log: true }, layers }],
  };
}

export function spectrumFigure({ runs, scale }: Comparison): Figure {
  const shown = (run: ComparedRun): unknown => (run.largestError as number) < BLOWN_UP * scale && run.spectrum;
  const layers = seriesOf(runs).flatMap(({ own, ...style }): Layer[] => {
    const { spectrum, step, tolerance } = own.findLast(shown) ?? {};
    const label = `${style.label}, ${step ? `h = ${Number(step.toPrecision(3))}` : `tolerance ${tolerance?.toExponential()}`}`;
    return spectrum
      ? [{ kind: "line", x: spectrum.frequency, y: spectrum.distortion, width: 1.2, ...style, label }]
      : [];
  });
  const note =
    layers.length > 0
      ? noteOf(runs, ({ method }) => runs.some((run) => run.method === method && shown(run)))
      : "A spectrum needs 16 or more evenly spaced times, the same for all members.";
  return {
    title: "Spectral distortion",
    note,
    panels: [
      { x: { label: "frequency (cycles per unit of time)" }, y: { label: "computed over true power (dB)" }, layers },
    ],
  };
}
