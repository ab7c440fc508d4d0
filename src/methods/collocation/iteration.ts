// Solves the stages of a collocation step: by fixed-point iteration while that converges, and else by simplified Newton.
import type { Expr } from "../../formula/graph.js";
import { costOf } from "../../formula/emit.js";
import type { Builder, RealArray, Variable, Vec } from "../../kernel/builder.js";
import { wholePower } from "../../kernel/elementary/algebraic.js";
import type { Index, Mask, Real } from "../../kernel/values.js";
import { add, slice, sum } from "../../kernel/vector.js";
import { totalDerivatives, whyTooLargeForJacobian } from "../jacobian.js";
import type { System } from "../method.js";
import { Stages, writtenOut } from "../stages.js";
import { ToRoundOff, ToTolerance, type Convergence, type Verdict } from "./convergence.js";
import { NewtonMatrix } from "./newton.js";
import type { Scheme } from "./scheme.js";

const MOST_PASSES = 100;
/** After so many steps with Newton, a member tries fixed-point iteration again. */
const NEWTON_STEPS = 32;

export interface Solution {
  /** What the collocation polynomial is written in: see `Scheme`. */
  readonly data: Stages;
  readonly failed: Mask;
}

export class StageIteration {
  /** Absent where the model is too large for it. */
  readonly newton?: NewtonMatrix;
  /** Whether loops over the stages are written out. */
  readonly unroll: boolean;
  private readonly k: Builder;
  private readonly formulas: readonly Expr[];
  /** Steps that are still to be solved by Newton. Absent where all are. */
  private readonly newtonSteps?: Variable;
  private readonly remainder?: Variable;

  constructor(
    private readonly system: System,
    private readonly scheme: Scheme,
    alwaysNewton: boolean,
  ) {
    const { k, model, size, tolerance } = system;
    this.k = k;
    this.formulas = totalDerivatives(model, scheme.derivatives);
    this.newton = whyTooLargeForJacobian(model) ? undefined : new NewtonMatrix(system, scheme.poles);
    this.unroll = k.isCheap(
      scheme.nodes.length * (costOf(this.formulas) + 6 * scheme.a[0].length * writtenOut(k, size)),
    );
    this.newtonSteps = alwaysNewton ? undefined : k.field("newton.steps");
    this.remainder = tolerance && k.field("iteration.remainder");
  }

  isNewton(): Mask {
    return this.newton ? (this.newtonSteps?.get().gt(0) ?? this.k.mask(true)) : this.k.mask(false);
  }

  /** Forgets what earlier steps have taught. */
  start(): void {
    this.remainder?.set(1);
    this.newton?.review(this.k.real(1));
  }

  /** Call when a step is accepted. */
  keep(): void {
    this.newtonSteps?.set(this.newtonSteps.get().sub(1).max(0));
  }

  eachStage(body: (stage: Index) => void): void {
    this.k.for(0, this.scheme.nodes.length, body, this.unroll);
  }

  /** `changes` holds a guess at the Z_i, and then their values. */
  solve(t: Real, y: Vec, h: Real, changes: Stages): Solution {
    const { k, system, scheme, newton } = this;
    const { size } = system;
    const [count, levels] = [scheme.nodes.length, scheme.derivatives + 1];
    const data = new Stages(k, scheme.end.length, size);
    const startTerms = scheme.start && this.termsAt(t, y, h);
    if (startTerms) data.values.assign(startTerms, count * levels * size);
    const lowerTerms = (stage: Index): Index => stage.mul(levels).add(1).mul(size);
    const zeros = { length: (levels - 1) * size, at: (): Real => k.real(0) };
    this.eachStage((stage) => data.values.assign(zeros, lowerTerms(stage)));

    const judge = this.remainder ? new ToTolerance(system, this.remainder) : new ToRoundOff(system);
    const [passesLeft, solved, fresh] = [MOST_PASSES, 0, 0].map((x) => k.variable(x));
    if (newton) {
      k.if(this.isNewton().and(newton.suits(h).not()), () => {
        newton.moveTo(t, y, h);
        fresh.set(1);
      });
    }
    const nodes = k.constants(scheme.nodes);
    const pass = (): void => {
      const evaluate = (stage: Index): Vec =>
        this.termsAt(t.add(h.mul(nodes.at(stage))), add(k, y, changes.get(stage)), h);
      const terms = new Stages(k, count * levels, size, k.concurrently(count, levels * size, evaluate, this.unroll));
      const corrections = this.corrections(changes, terms, startTerms);
      const termOf = (stage: Index, n: number, i: Index): Real => terms.get(stage.mul(levels).add(n)).at(i);
      const unrest =
        levels === 1
          ? undefined
          : this.mean((stage, i) =>
              sum(
                k,
                levels - 1,
                (n) =>
                  termOf(stage, n.constant as number, i)
                    .sub(data.get(stage.mul(levels).add(n).add(1)).at(i))
                    .abs(),
                true,
              ),
            );
      this.eachStage((stage) =>
        data.values.assign(slice(k, terms.values, stage.mul(levels * size), zeros.length), lowerTerms(stage)),
      );
      const verdict = k.roughly(() =>
        judge.judge({
          y,
          change: add(k, changes.get(count - 1), corrections.get(count - 1)),
          correction: this.mean((stage, i) => corrections.get(stage).at(i).abs()),
          unrest,
          isNewton: this.isNewton(),
          isFresh: newton ? fresh.get().gt(0) : k.mask(true),
        }),
      );
      this.update(changes, (stage, i, z) => verdict.stalled.select(z, z.add(corrections.get(stage).at(i))));
      solved.set(verdict.converged.select(1, 0));
      passesLeft.set(verdict.converged.select(0, passesLeft.get().sub(1)));
      k.if(verdict.stalled, () => {
        passesLeft.set(this.recover({ t, y, h, changes, fresh, judge }, verdict).select(passesLeft.get(), 0));
      });
    };
    k.while(() => passesLeft.get().gt(0), pass);
    newton?.review(this.isNewton().select(judge.rate.get(), 1));
    this.eachStage((stage) => data.set(stage.mul(levels), changes.get(stage)));
    return { data, failed: solved.get().eq(0) };
  }

  /** h^(l+1) f^(l), for each l in turn. */
  private termsAt(t: Real, y: Vec, h: Real): RealArray {
    const { k, system } = this;
    const [values, terms] = [system.evaluate(this.formulas, t, y), k.array(this.formulas.length)];
    for (let l = 0; l <= this.scheme.derivatives; l++) {
      const [power, first] = [wholePower(k, h, l + 1), l * system.size];
      k.for(0, system.size, (i) => terms.set(i.add(first), values.at(i.add(first)).mul(power)));
    }
    return terms;
  }

  private corrections(changes: Stages, terms: Stages, startTerms?: RealArray): Stages {
    const { k, scheme, newton } = this;
    const { size } = this.system;
    const atStart = startTerms && new Stages(k, scheme.derivatives + 1, size, startTerms);
    const corrections = new Stages(k, scheme.nodes.length, size);
    this.eachStage((stage) => {
      const [own, known] = [terms.mix(scheme.a, stage), scheme.start && atStart?.mix(scheme.start, stage)];
      const target = known ? add(k, own, known) : own;
      corrections.set(
        stage,
        k.vector(size, (i) => target.at(i).sub(changes.get(stage).at(i))),
      );
    });
    k.if(this.isNewton(), () => {
      const corrected = (newton as NewtonMatrix).correct(corrections);
      this.eachStage((stage) => corrections.set(stage, corrected(stage)));
    });
    return corrections;
  }

  /** Finds another way on for an iteration that has stalled. Gives the lanes that have one. */
  private recover(
    step: { t: Real; y: Vec; h: Real; changes: Stages; fresh: Variable; judge: Convergence },
    { finite }: Verdict,
  ): Mask {
    const { k, newton, system, scheme } = this;
    if (!newton) return k.mask(false);
    const { t, y, h, changes, fresh, judge } = step;
    // An adaptive step can be shortened. A fixed one cannot, so its matrix follows the iterates.
    const [hadFresh, follows] = [fresh.get().gt(0), this.isNewton().and(k.mask(!system.tolerance))];
    this.update(changes, (_stage, _i, z) => follows.select(finite.select(z, z.mul(0.5)), 0));
    const last = scheme.nodes.length - 1;
    newton.moveTo(t.add(follows.select(h.mul(scheme.nodes[last]), 0)), add(k, y, changes.get(last)), h);
    this.newtonSteps?.set(NEWTON_STEPS);
    fresh.set(1);
    judge.restart();
    return follows.or(hadFresh.not());
  }

  private update(changes: Stages, next: (stage: Index, i: Index, z: Real) => Real): void {
    const { k, system } = this;
    this.eachStage((stage) =>
      changes.set(
        stage,
        k.vector(system.size, (i) => next(stage, i, changes.get(stage).at(i))),
      ),
    );
  }

  /** For each state, the mean over the stages. */
  private mean(term: (stage: Index, i: Index) => Real): Vec {
    const { k } = this;
    const count = this.scheme.nodes.length;
    return k.vector(this.system.size, (i) => sum(k, count, (stage) => term(stage, i), this.unroll).mul(1 / count));
  }
}
