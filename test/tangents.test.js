// Lyapunov exponents, MEGNO, SALI and sensitivities.
import { describe, expect, test } from "vitest";
import { listMethods, solve } from "../src/node.js";
import { expectClose } from "./support/close.js";
import { CPU, CPU32, GPU32, lorenz, scalar } from "./support/studies.js";

const { sin, exp, sqrt } = Math;
const firstOf = ({ observed }) =>
  Object.entries(observed).flatMap(([name, column]) => (/_(count|first|share)$/.test(name) ? [] : column[0]));
const meanOf = (values) => values.reduce((sum, value) => sum + value) / values.length;

/** At E = 1/8, the orbit from y = 0.1 is regular and that from y = −0.25 is chaotic. */
const henonHeiles = {
  model: { coordinates: { x: "px", y: "py" }, hamiltonian: "(px^2 + py^2)/2 + (x^2 + y^2)/2 + x^2*y - y^3/3" },
  ensemble: { x: 0, y: [0.1, -0.25], py: 0, px: "sqrt(0.25 - y^2 + 2*y^3/3)" },
  method: "blanes-moan-rkn-4",
  step: 0.2,
};

test.each([
  { ...CPU, method: "rk4", step: 0.005 },
  { ...CPU, tolerance: 1e-7 },
  { ...CPU32, tolerance: 1e-5 },
  { ...GPU32, method: "rk4", step: 0.01, verify: false },
])("Lorenz has the exponents 0.906, 0 and −14.57: %o", async (on) => {
  const ensemble = { ...lorenz.ensemble, x: [1, 2, 3, 4] };
  const observe = { λ: { lyapunov: 3, after: 20 }, top: { lyapunov: 1, after: 20 } };
  const { observed } = await solve({ ...lorenz, ensemble, time: [0, 520], observe, ...on });
  const spectrum = [observed.λ_1, observed.λ_2, observed.λ_3].map(meanOf);
  expectClose(spectrum, [0.906, 0, -14.572], 0.02);
  expectClose(spectrum[0] + spectrum[1] + spectrum[2], -41 / 3, on.step === 0.005 ? 1e-5 : 2e-3);
  expect(observed.top).toEqual(observed.λ_1);
});

test("an orbit at rest still has its tangent vector resolved, forwards and backwards", async () => {
  const model = { equations: { x: "-x + 30*y", y: "-30*x - y", z: "-50*z" } };
  const study = { ...CPU32, model, ensemble: { x: 0, y: 0, z: 0 }, tolerance: 1e-6 };
  const forwards = await solve({ ...study, time: [0, 300], observe: { λ: { lyapunov: 3, after: 1 } } });
  expectClose(firstOf(forwards), [-1, -1, -50], 1e-3);
  const backwards = await solve({ ...study, time: [0, -300], observe: { λ: { lyapunov: 1, after: -1 } } });
  expectClose(firstOf(backwards), [50], 1e-3);
});

test("a symplectic method's own tangent map pairs the exponents, and keeps the orbit's bits", async () => {
  const study = { ...CPU, ...henonHeiles, time: [0, 20_000] };
  const { observed, final } = await solve({ ...study, observe: { λ: { lyapunov: 4 } } });
  const [a, b, c, d] = Object.values(observed).map((column) => column[1]);
  expect(a).toBeGreaterThan(0.025);
  expectClose([a + d, b + c, b], [0, 0, 0], 6e-4);
  expectClose(a + b + c + d, 0, 1e-14);
  expect(final).toEqual((await solve(study)).final);
});

test.each([CPU, GPU32])("MEGNO and SALI tell a regular orbit from a chaotic one: %o", async (on) => {
  const observe = { megno: { megno: true }, sali: { sali: true }, λ: { lyapunov: 1 } };
  const { observed } = await solve({ ...on, ...henonHeiles, time: [0, 5000], observe });
  expectClose(observed.megno[0], 2, 0.1);
  expectClose(observed.megno[1] / ((observed.λ[1] * 5000) / 2), 1, 0.5);
  expect(observed.sali[0]).toBeGreaterThan(0.01);
  expect(observed.sali[1]).toBeLessThan(1e-12);
});

test("MEGNO and SALI of a linear flow have their closed forms", async () => {
  // By t = 10 the first vector lies along x, and grows as e^t. The second goes from (0, 1) to (e^t − e^−2t, e^−2t).
  const model = { equations: { x: "x + 3*y", y: "-2*y" } };
  const observe = { megno: { megno: true, after: 10 }, sali: { sali: true, after: 10 } };
  const result = await solve({ ...CPU, model, ensemble: { x: 0, y: 0 }, time: [0, 40], tolerance: 1e-10, observe });
  expectClose([result.observed.megno[0], Math.log(result.observed.sali[0])], [15, -90], 1e-5);
});

test("Mathieu's first tongue has its known edges", async () => {
  // The characteristic values b₁ and a₁ at q = 1.
  const edges = [-0.11024882, 1.85910807];
  const { observed } = await solve({
    ...CPU,
    model: { coordinates: { x: "v" }, accelerations: { x: "-(a - 2*cos(2*t))*x" }, parameters: { a: 0 } },
    ensemble: { x: 0, v: 0, a: edges.flatMap((edge) => [edge - 1e-4, edge + 1e-4]) },
    time: [0, "4000*pi"],
    step: "pi/32",
    observe: { growth: { lyapunov: 1 } },
  });
  expect(Array.from(observed.growth, (rate) => rate > 2e-3)).toEqual([false, true, true, false]);
});

describe("sensitivities", () => {
  const spring = {
    model: { coordinates: { x: "v" }, accelerations: { x: "-k*x" }, parameters: { k: 4 } },
    ensemble: { x: 1, v: 0 },
    time: [0, 3],
    observe: { k: { sensitivity: "x", to: "k" }, v: { sensitivity: "x", to: "v" } },
  };
  const exact = [(-3 * sin(6)) / 4, sin(6) / 2];
  const families = new Map(listMethods().map((method) => [`${method.family} ${method.adaptive}`, method]));
  const methods = [...families.values()].filter(({ name }) => name !== "wisdom-holman");
  test.each(methods)("of a spring match the closed form with $name", async ({ name, order, adaptive }) => {
    const stepping = adaptive && order > 2 ? { tolerance: 1e-9 } : { step: 0.001 };
    const bound = order >= 3 ? 1e-6 : order === 2 ? 1e-4 : 0.02;
    expectClose(firstOf(await solve({ ...CPU, ...spring, method: name, ...stepping })), exact, bound);
  });

  test("agree on a GPU, and backwards", async () => {
    const result = await solve({ ...GPU32, ...spring, time: [0, -3], method: "rk4", step: 0.01 });
    expectClose(firstOf(result), [exact[0], -exact[1]], 2e-6);
    expect(result.verification.verdict).toBe("agrees");
  });

  test("follow a parameter through other parameters, the start, the span and the formula", async () => {
    // y = (p + 1)·exp(−p²·(2p − p)), observed as p·y.
    const observe = { d: { sensitivity: "p*y", to: "p" }, e: { sensitivity: "y", to: "y_0" } };
    const study = { ...CPU, parameters: { p: 1, k: "p" }, ensemble: { p: [0.5, 1.2], k: "k*p" }, observe };
    const { observed } = await solve(scalar("-k*y", "p + 1", { ...study, time: ["p", "2*p"], tolerance: 1e-12 }));
    const derivative = (p) => (2 * p + 1 - 3 * p ** 3 * (p + 1)) * exp(-(p ** 3));
    expectClose(observed.d, [0.5, 1.2].map(derivative), 1e-10);
    expectClose(observed.e, [exp(-0.125), exp(-1.728)], 1e-10);
  });

  test("follow an initial value into the parameters that it sets", async () => {
    const study = { ...CPU, parameters: { k: 0 }, ensemble: { k: "y^2" }, time: [0, 1], tolerance: 1e-12 };
    const result = await solve(scalar("-k*y", 0.7, { ...study, observe: { d: { sensitivity: "y", to: "y" } } }));
    expectClose(firstOf(result), [(1 - 0.98) * exp(-0.49)], 1e-11);
  });

  describe.each([{ tolerance: 1e-10 }, { method: "verlet", step: 0.13 }])("across events, with %o", (stepping) => {
    const model = { coordinates: { x: "v" }, accelerations: { x: "-g" }, parameters: { g: 10, e: 0.8 } };
    const ball = { ...CPU, ...stepping, model, ensemble: { x: 45, v: 0 }, time: [0, 5] };

    test("a jump moves with the inputs", async () => {
      const observe = Object.fromEntries(["x", "g", "e"].map((to) => [to, { sensitivity: "x", to }]));
      const result = await solve({ ...ball, observe, events: { bounce: { when: "x", set: { v: "-e*v" } } } });
      // x = e·g·τ·(5 − τ) − g(5 − τ)²/2 with τ = √(2h/g) = 3, and ∂x/∂τ = 12.
      expectClose(firstOf(result), [12 / 30, 2.8 - (12 * 3) / 20, 60], 1e-9);
    });

    test("so does a stop", async () => {
      const observe = { t: { sensitivity: "t", to: "x" }, v: { sensitivity: "v", to: "g" } };
      const result = await solve({ ...ball, observe, events: { floor: { when: "x", action: "stop" } } });
      expectClose(firstOf(result), [1 / 30, -sqrt(45 / 20)], 1e-10);
    });
  });
});

test("jumps enter the exponents", async () => {
  // The state is halved at each whole t.
  const events = { kick: { when: "sin(pi*t)", set: { y: "y/2" } } };
  const study = { ...CPU, time: [0, 100.5], tolerance: 1e-10, events, observe: { λ: { lyapunov: 1 } } };
  expectClose(firstOf(await solve(scalar("0.3*y", 1, study))), [0.3 - (100 * Math.LN2) / 100.5], 1e-9);
  // A neuron that fires and resets is periodic, so its exponent is 0 although its flow contracts.
  const fire = { when: "y - 1", set: { y: 0 } };
  const neuron = scalar("2 - y", 0, { ...study, time: [0, 100.5 * Math.LN2], events: { fire } });
  expectClose(firstOf(await solve(neuron)), [-0.5 / 100.5], 1e-8);
  const forgets = scalar("0.3*y", 1, { ...study, events: { kick: { when: "sin(pi*t)", set: { y: 1 } } } });
  expect(firstOf(await solve({ ...forgets, model: { equations: { y: "-y" } } }))).toEqual([-Infinity]);
});

test("rates that jump as a state moves are refused, but not those that jump at a set time", async () => {
  const study = { ...CPU, parameters: { k: 2 }, time: [0, 2], observe: { d: { sensitivity: "y", to: "k" } } };
  await expect(solve(scalar("y > 1 ? k : 1", 0, study))).rejects.toThrow(/observe\.d: the rates switch/);
  await expect(solve(scalar("t > k ? 2 : 1", 0, study))).rejects.toThrow(/observe\.d: the rates switch/);
  expectClose(firstOf(await solve(scalar("t > 0.5 ? k*cos(t) : 0", 0, study))), [sin(2) - sin(0.5)], 1e-4);
});

test("rates that switch without a jump are taken", async () => {
  // A soft wall, met at t = 1 and left half a period later, so that x ends at π/√k − 2.
  const result = await solve({
    ...CPU,
    model: { coordinates: { x: "v" }, hamiltonian: "v^2/2 + k*max(x, 0)^2/2", parameters: { k: 100 } },
    ensemble: { x: -1, v: 1 },
    time: [0, 3],
    tolerance: 1e-11,
    observe: { k: { sensitivity: "x", to: "k" } },
  });
  expectClose(firstOf(result), [-Math.PI / 2000], 1e-8);
});

test("a stiff problem is observed as it passes from one method to the other", async () => {
  // Robertson's reaction.
  const study = {
    ...CPU,
    model: { equations: { a: "-k*a + 1e4*b*c", b: "k*a - 1e4*b*c - 3e7*b^2", c: "3e7*b^2" }, parameters: { k: 0.04 } },
    ensemble: { a: 1, b: 0, c: 0 },
    time: [0, 1e5],
    tolerance: { relative: 1e-8, absolute: 1e-14 },
    observe: { top: { max: "1e5*b" }, mean: { mean: "1e7*b", after: 1 }, slope: { sensitivity: "a", to: "k" } },
    events: { half: { when: "a - 0.5" } },
  };
  const { observed, stableShare } = await solve(study);
  expect(stableShare[0]).toBeGreaterThan(0.5);
  const reference = await solve({ ...study, method: "radau-9", tolerance: { relative: 1e-10, absolute: 1e-16 } });
  expectClose(firstOf({ observed }), firstOf(reference), 1e-7);
  expectClose(observed.half_first, reference.observed.half_first, 1e-5);
});
