// A user's file, type-checked against the installed package.
import { compile, solve, StudyError, type Study, type Verdict } from "liouville";

const result = await solve({
  time: [0, 10],
  step: 0.1,
  model: { coordinates: { x: "p" }, hamiltonian: "(p^2 + x^2)/2" },
  ensemble: { x: { from: 0, to: 1, count: 10 }, p: 0 },
  observe: { error: { drift: "energy" }, chaos: { lyapunov: 2 } },
  events: { zero: { when: "x" } },
});
const { error, chaos_2, zero_count } = result.observed;
export const columns: Float64Array[] = [result.final.x, result.final.p, error, chaos_2, zero_count];
export const verdict: Verdict = result.verification.verdict;
// @ts-expect-error: the states' names are inferred from the study.
export const noState = result.final.y;
// @ts-expect-error: so are the observables'.
export const noObservable = result.observed.energy;
// @ts-expect-error: there is no such backend.
export const noBackend: Study["backend"] = "cuda";

export async function onOwnDevice(study: Study, device: GPUDevice): Promise<string | undefined> {
  try {
    using solver = await compile(study, { device });
    return (await solver.solve()).run.adapter;
  } catch (error) {
    return error instanceof StudyError ? error.place.path : undefined;
  }
}
