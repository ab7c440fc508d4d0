// The least or the largest value of a formula. Every candidate is a value on the trajectory, never an extrapolation.
import { mapColumns } from "../../kernel/block.js";
import type { Vec } from "../../kernel/builder.js";
import type { Real } from "../../kernel/values.js";
import { Gauge } from "../inside/gauge.js";
import { search } from "../inside/search.js";
import type { StepView } from "../inside/view.js";
import { formulaKind } from "./kind.js";
import type { ObservableKind } from "./observer.js";

/** How closely a peak is found when the step is fixed, relative to the size of the formula's terms. */
const FIXED_ACCURACY = 1e-11;

function extreme(key: string, sign: number): ObservableKind {
  return formulaKind(key, {}, (system, formula, { path }) => {
    const { k } = system;
    const gauge = new Gauge(system, formula.mul(sign), path);
    const [best, undefinedSomewhere] = [k.field(`${path}.best`), k.field(`${path}.undefined`)];
    const note = (value: Real): void => {
      best.set(best.get().max(value));
      undefinedSomewhere.set(value.isNaN().select(1, undefinedSomewhere.get()));
    };
    const arrive = (t: Real, y: Vec): void => {
      gauge.moveTo(...gauge.read(t, y));
      note(gauge.value.get());
    };

    const lookInside = (view: StepView): void => {
      const accuracy = system.tolerance?.relative.mul(0.1) ?? FIXED_ACCURACY;
      const gaveUp = search(system, view, [gauge], ({ readings: [{ piece, size, slope, noise }] }) => {
        best.set(piece.end.isFinite().select(best.get().max(piece.end), best.get()));
        const slack = size.add(slope.abs()).mul(accuracy).add(noise);
        const settled = piece.ceiling
          .le(best.get().add(slack))
          .or(piece.hasPeak.and(piece.gain.le(slack)))
          .or(piece.bend.isFinite().not());
        return { splits: [settled.select(1, piece.hasPeak.select(piece.peak, 0.5))], take: () => k.mask(false) };
      });
      undefinedSomewhere.set(gaveUp.select(1, undefinedSomewhere.get()));
    };

    const examine = (view: StepView): void => {
      const { piece, unclear, rewind } = gauge.glance(view);
      const record = best.get().max(piece.end);
      best.set(record);
      k.if(unclear.or(piece.roof.gt(record).and(piece.isMonotone.not())), () => {
        note(piece.end);
        k.if(undefinedSomewhere.get().eq(0), () => {
          rewind();
          lookInside(view);
        });
      });
    };
    const usesTangent = !system.tolerance && gauge.formulas.isTame && !system.problem.method.stiff;

    return {
      start(t, y) {
        best.set(-Infinity);
        undefinedSomewhere.set(0);
        arrive(t, y);
      },
      jump: (t, _, after) => arrive(t, after),
      step(view) {
        if (!usesTangent) return examine(view);
        // A fixed step resolves such a formula, so a peak inside it lies under the tangent at its start.
        const [value, rate] = gauge.read(view.t, view.y);
        const reach = value.add(rate.mul(view.h));
        const record = best.get().max(gauge.read(view.t.add(view.h), view.next)[0]);
        best.set(record);
        k.if(reach.gt(record).or(reach.isNaN()), () => {
          note(value);
          gauge.moveTo(value, rate);
          examine(view);
        });
      },
      read({ block, members, values, duration }) {
        const found = (value: number, failed: number, last: number, time: number): number =>
          time === 0 || Number.isNaN(last) ? last : failed ? NaN : sign * value + 0;
        const [last] = members.evaluate([formula], values);
        return [mapColumns([block.read(`${path}.best`), block.read(`${path}.undefined`), last, duration], found)];
      },
    };
  });
}

export const [min, max] = [extreme("min", -1), extreme("max", 1)];
