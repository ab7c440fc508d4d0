// Spectral distortion: the computed solution's power spectrum over the true one's, in decibels.
import FFT from "fft.js";

export interface Spectrum {
  /** Cycles per unit of time. */
  readonly frequency: Float64Array;
  /** In dB, averaged over the members. */
  readonly distortion: Float64Array;
}

/** Added to both spectra, as a share of the true one's peak, so that frequencies with no power do not decide. */
const FLOOR = 1e-10;
const FEWEST_POINTS = 16;

/** Compares the states of one member with the truth. */
export type Distortion = (states: readonly Float64Array[]) => Float64Array;

/** The length of the transform for these times, or nothing if they are too few or uneven. */
export function transformLength(times: Float64Array): number | undefined {
  const last = times.length - 1;
  const gap = (times[last] - times[0]) / last;
  const even = times.every((t, i) => Math.abs(t - times[0] - i * gap) < 1e-4 * Math.abs(gap));
  return even && times.length >= FEWEST_POINTS ? 2 ** Math.ceil(Math.log2(last)) : undefined;
}

/** Nothing if the true states are constant or not all known. */
export function distortionFrom(truth: readonly Float64Array[], length: number): Distortion | undefined {
  const fft = new FFT(length);
  const means = truth.map((series) => series.reduce((total, x) => total + x) / series.length);
  const power = (states: readonly Float64Array[]): Float64Array => {
    const [total, transform] = [new Float64Array(length / 2 + 1), new Float64Array(2 * length)];
    states.forEach((series, state) => {
      // Hann's window is 0 at the last point, which is therefore left out.
      const last = series.length - 1;
      const windowed = new Float64Array(length);
      for (let i = 0; i < last; i++) windowed[i] = (series[i] - means[state]) * Math.sin((Math.PI * i) / last) ** 2;
      fft.realTransform(transform, windowed);
      for (let k = 0; k < total.length; k++) total[k] += transform[2 * k] ** 2 + transform[2 * k + 1] ** 2;
    });
    return total;
  };
  const expected = power(truth);
  const floor = FLOOR * expected.reduce((most, x) => Math.max(most, x));
  if (!(floor > 0)) return undefined;
  return (states) => power(states).map((found, k) => 10 * Math.log10((found + floor) / (expected[k] + floor)));
}
