// What a careful programmer would write in plain JavaScript: scalars only, no allocation in the loop.

export function lorenzRk4(members, end, steps) {
  const [h, beta] = [end / steps, 8 / 3];
  return Float64Array.from({ length: members }, (_, i) => {
    const rho = (21 * i) / (members - 1);
    let [x, y, z] = [1, 0, 0];
    for (let n = 0; n < steps; n++) {
      const x1 = 10 * (y - x),
        y1 = x * (rho - z) - y,
        z1 = x * y - beta * z;
      let a = x + (h / 2) * x1,
        b = y + (h / 2) * y1,
        c = z + (h / 2) * z1;
      const x2 = 10 * (b - a),
        y2 = a * (rho - c) - b,
        z2 = a * b - beta * c;
      a = x + (h / 2) * x2;
      b = y + (h / 2) * y2;
      c = z + (h / 2) * z2;
      const x3 = 10 * (b - a),
        y3 = a * (rho - c) - b,
        z3 = a * b - beta * c;
      a = x + h * x3;
      b = y + h * y3;
      c = z + h * z3;
      x += (h / 6) * (x1 + 2 * (x2 + x3) + 10 * (b - a));
      y += (h / 6) * (y1 + 2 * (y2 + y3) + (a * (rho - c) - b));
      z += (h / 6) * (z1 + 2 * (z2 + z3) + (a * b - beta * c));
    }
    return x;
  });
}

export function henonHeiles(members, end, steps, { kick, drift }) {
  const [kicks, drifts] = [kick, drift].map((weights) =>
    Float64Array.from(weights, (weight) => (weight * end) / steps),
  );
  return Float64Array.from({ length: members }, (_, i) => {
    let [x, y, px, py] = [0, -0.1 + (0.2 * i) / (members - 1), 0.3, 0];
    for (let n = 0; n < steps; n++) {
      for (let stage = 0; stage < kicks.length; stage++) {
        px -= kicks[stage] * (x + 2 * x * y);
        py -= kicks[stage] * (y + x * x - y * y);
        x += drifts[stage] * px;
        y += drifts[stage] * py;
      }
    }
    return x;
  });
}
