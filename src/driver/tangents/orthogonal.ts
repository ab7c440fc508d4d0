/**
 * Gram-Schmidt on the host, in place. Gives the squared length of what is left of each vector,
 * and the multiple of the first vector that was taken from the second.
 */
export function orthogonalParts(vectors: readonly Float64Array[]): { squares: number[]; overlap: number } {
  const dot = (a: Float64Array, b: Float64Array): number => a.reduce((sum, x, i) => sum + x * b[i], 0);
  const squares: number[] = [];
  let overlap = 0;
  vectors.forEach((vector, n) => {
    for (let earlier = 0; earlier < n; earlier++) {
      const multiple = squares[earlier] === 0 ? 0 : dot(vector, vectors[earlier]) / squares[earlier];
      for (let i = 0; i < vector.length; i++) vector[i] -= multiple * vectors[earlier][i];
      if (n === 1) overlap = multiple;
    }
    squares.push(dot(vector, vector));
  });
  return { squares, overlap };
}
