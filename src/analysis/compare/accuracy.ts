// How far a run's saved states lie from the truth.
import { CODE, STATUSES, type Status } from "../../driver/status.js";
import type { Result } from "../../run/result.js";
import { largestOf, savedStates, type Truth } from "./reference.js";
import { distortionFrom, transformLength, type Spectrum } from "./spectrum.js";

/** A run that failed has only `failure`. */
export interface Accuracy {
  /** The status of the first member that failed. */
  readonly failure?: Status;
  /** Absolute, over all members, states and times. */
  readonly rmsError?: number;
  readonly largestError?: number;
  /** The RMS of the distortion over members and frequencies, in dB. It needs evenly spaced times. */
  readonly spectralDistortion?: number;
  /** Absent if members differ in their frequencies. */
  readonly spectrum?: Spectrum;
}

/** Scaled first, since the squares of a run that blows up would overflow. */
function rootMeanSquare(columns: readonly Float64Array[]): number {
  const scale = largestOf(columns) || 1;
  let [total, count] = [0, 0];
  for (const column of columns) {
    for (const x of column) {
      if (Number.isNaN(x)) continue;
      total += (x / scale) ** 2;
      count++;
    }
  }
  return scale * Math.sqrt(total / count);
}

export function accuracyAgainst({ count, t, states }: Truth): (result: Result) => Accuracy {
  const ofMember = (column: Float64Array, m: number): Float64Array => column.subarray(m * count, (m + 1) * count);
  const known = [...states.values()];
  const members = Array.from({ length: t.length / count }, (_, m) => m).filter((m) =>
    ofMember(known[0], m).some(Number.isFinite),
  );
  const spectral = members.flatMap((m) => {
    const times = ofMember(t, m);
    const length = transformLength(times);
    const truth = known.map((column) => ofMember(column, m));
    const distortion = length && distortionFrom(truth, length);
    return distortion
      ? { m, distortion, resolution: (count - 1) / length / Math.abs(times[count - 1] - times[0]) }
      : [];
  });

  return (result) => {
    const saved = savedStates(result);
    const found = [...states.keys()].map((name) => saved.get(name) as Float64Array);
    const failed = members.find((m) => result.status[m] > CODE.stopped);
    if (failed !== undefined) return { failure: STATUSES[result.status[failed]] };
    // Only an event that stops a member leaves a time out with good reason.
    const hasGap = (m: number): boolean =>
      ofMember(found[0], m).some((x, slot) => Number.isNaN(x) && !Number.isNaN(known[0][m * count + slot]));
    if (members.some((m) => result.status[m] === CODE.ok && hasGap(m))) return { failure: "non-finite" };
    const errors = found.map((column, state) => column.map((x, i) => x - known[state][i]));
    const accuracy = { rmsError: rootMeanSquare(errors), largestError: largestOf(errors) };
    const curves = spectral.map(({ m, distortion }) => distortion(found.map((column) => ofMember(column, m))));
    if (curves.length === 0 || !curves.every((curve) => curve.every(Number.isFinite))) return accuracy;
    const { resolution } = spectral[0];
    const spectrum = {
      frequency: curves[0].map((_, k) => k * resolution),
      distortion: curves[0].map((_, k) => curves.reduce((total, curve) => total + curve[k], 0) / curves.length),
    };
    const shared = spectral.every((member) => member.resolution === resolution);
    return { ...accuracy, spectralDistortion: rootMeanSquare(curves), spectrum: shared ? spectrum : undefined };
  };
}
