// The embedded Runge-Kutta-Nyström pair RKN6(4)6FM of Dormand, El-Mikkawy and Prince (1987).
import type { Vec } from "../../kernel/builder.js";
import type { Real } from "../../kernel/values.js";
import { add, axpy, concat, slice } from "../../kernel/vector.js";
import { directional } from "../../formula/derivative.js";
import { stateSymbols } from "../../model/model.js";
import { mechanicsOf, whyNotNewtonian } from "../../model/structure.js";
import type { Method, Stepper, System } from "../method.js";
import { Stages, type Matrix } from "../stages.js";

const NODES = [0, 1 / 10, 3 / 10, 7 / 10, 17 / 25, 1];
/** The last row gives the new position, so its force is the next step's first. */
const A = [
  [],
  [1 / 200],
  [-1 / 2200, 1 / 22],
  [637 / 6600, -7 / 110, 7 / 33],
  [225437 / 1968750, -30073 / 281250, 65569 / 281250, -9367 / 984375],
  [151 / 2142, 5 / 116, 385 / 1368, 55 / 168, -6250 / 28101],
];
const MOMENTUM = [151 / 2142, 25 / 522, 275 / 684, 275 / 252, -78125 / 112404, 1 / 12];
const POSITION_ORDER_4 = [1349 / 157500, 7873 / 50000, 192199 / 900000, 521683 / 2100000, -16 / 125];
const MOMENTUM_ORDER_4 = [1349 / 157500, 7873 / 45000, 27457 / 90000, 521683 / 630000, -2 / 5, 1 / 12];

function stepper(system: System): Stepper {
  const { k, model } = system;
  const { degrees, velocity, force } = mechanicsOf(model);
  const momenta = stateSymbols(model).slice(degrees);
  // M⁻¹p alone: the velocity may have a constant part too.
  const linearVelocity = directional(velocity, new Map(momenta.map((p) => [p, p])));
  const carried = k.fields("force", degrees);
  const last = NODES.length - 1;
  const nodes = k.constants(NODES);
  return {
    start: (t, y) => carried.assign(system.evaluate(force, t, y)),
    step(t, y, h) {
      const forces = new Stages(k, NODES.length, degrees);
      const drift = system.evaluate(velocity, t, y);
      const perMass = (impulse: Vec): Vec => system.evaluate(linearVelocity, t, impulse, degrees);
      const shift = (node: Real, impulse: Vec): Vec => axpy(k, h.mul(node), drift, perMass(impulse));
      forces.set(0, carried);
      k.for(
        1,
        NODES.length,
        (stage) => {
          const position = add(
            k,
            slice(k, y, 0, degrees),
            shift(nodes.at(stage), forces.combineRow(h.square(), A, stage)),
          );
          forces.set(stage, system.evaluate(force, t.add(h.mul(nodes.at(stage))), position));
        },
        k.isCheap(last * (system.cost + last * degrees)),
      );
      const increment = concat(k, shift(k.real(1), forces.combine(h.square(), A[last])), forces.combine(h, MOMENTUM));
      const error = (): Real => {
        const position = perMass(
          forces.combine(
            h.square(),
            A[last].map((weight, j) => weight - POSITION_ORDER_4[j]),
          ),
        );
        const momentum = forces.combine(
          h,
          MOMENTUM.map((weight, j) => weight - MOMENTUM_ORDER_4[j]),
        );
        return system.errorNorm(concat(k, position, momentum), y, add(k, y, increment));
      };
      return { increment, error, keep: () => carried.assign(forces.get(last)) };
    },
  };
}

export interface NystromMethod extends Method {
  readonly nystrom: { readonly aBar: Matrix } & Readonly<Record<"bBar" | "b" | "c", readonly number[]>>;
}

export const dprkn6: NystromMethod = {
  nystrom: { aBar: A, bBar: A[A.length - 1], b: MOMENTUM, c: NODES },
  name: "dprkn6",
  family: "Runge-Kutta-Nyström",
  order: 6,
  errorOrder: 5,
  credit: "Dormand, El-Mikkawy and Prince 1987, RKN6(4)6FM",
  evaluations: 5,
  fits: "separable, constant masses",
  misfit: whyNotNewtonian,
  stepper,
};
