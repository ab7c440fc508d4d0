// The algebra of kick-drift schemes.

/** For each i in turn: p += h·kick[i]·force(q), then q += h·drift[i]·velocity(p). */
export interface Splitting {
  readonly kick: readonly number[];
  readonly drift: readonly number[];
}

/** The same map with no zeros, but for a first kick or a last drift. */
export function tidy({ kick, drift }: Splitting): Splitting {
  const [kicks, drifts] = [[0], [0]];
  kick.forEach((weight, i) => {
    if (weight !== 0 && drifts[drifts.length - 1] !== 0) {
      kicks.push(0);
      drifts.push(0);
    }
    kicks[kicks.length - 1] += weight;
    drifts[drifts.length - 1] += drift[i];
  });
  return { kick: kicks, drift: drifts };
}

/** The method that undoes a step of −h. */
export function adjoint({ kick, drift }: Splitting): Splitting {
  return tidy({ kick: [0, ...kick.toReversed()], drift: [...drift.toReversed(), 0] });
}

/** One step made of several in turn, each with its share of the step. */
export function compose(parts: readonly (readonly [method: Splitting, share: number])[]): Splitting {
  const joined = (side: keyof Splitting): number[] =>
    parts.flatMap(([method, share]) => method[side].map((weight) => weight * share));
  return tidy({ kick: joined("kick"), drift: joined("drift") });
}

/** The symplectic Runge-Kutta-Nyström method with weights b at nodes c. */
export function fromNystrom(b: readonly number[], c: readonly number[]): Splitting {
  return tidy({ kick: [0, ...b], drift: [...c, 1].map((node, i) => node - (c[i - 1] ?? 0)) });
}
