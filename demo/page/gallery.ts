// The scenes of the gallery. Share links name them by id, so an id never changes.
import type { Range, SceneKind, View } from "../protocol.js";
import bifurcation from "../studies/bifurcation.toml?raw";
import chaos from "../studies/chaos.toml?raw";
import cloud from "../studies/cloud.toml?raw";
import cluster from "../studies/cluster.toml?raw";
import designer from "../studies/designer.toml?raw";
import race from "../studies/race.toml?raw";
import section from "../studies/section.toml?raw";
import stiff from "../studies/stiff.toml?raw";

export interface Exhibit {
  readonly id: string;
  readonly name: string;
  readonly kind: SceneKind;
  readonly about: string;
  readonly text: string;
  readonly view: View;
  /** Each panel's share of the room. */
  readonly panels: readonly number[];
  /** The ends of the parameters' sliders. */
  readonly sliders: Readonly<Record<string, Range>>;
}

export const GALLERY: readonly Exhibit[] = [
  {
    id: "cloud",
    name: "Cloud",
    kind: "cloud",
    about: "Each dot is a solution of the Lorenz equations. The flow stretches and folds the cloud onto the attractor.",
    text: cloud,
    view: {},
    panels: [1],
    sliders: { σ: [1, 30], ρ: [0, 100], β: [0.2, 6] },
  },
  {
    id: "section",
    name: "Poincaré section",
    kind: "crossings",
    about:
      "A dot for each time that an orbit crosses a plane. Regular orbits draw curves, and chaotic ones fill a sea.",
    text: section,
    view: { x: "y", y: "py", color: "initial y" },
    panels: [1],
    sliders: { E: [0.02, 0.166] },
  },
  {
    id: "chaos",
    name: "Chaos map",
    kind: "map",
    about: "How fast two double pendulums part, for each pair of starting angles. Pick a point to see its orbit.",
    text: chaos,
    view: { point: [1.5, 0.3] },
    panels: [0.62, 0.38],
    sliders: { g: [0.2, 3], m: [0.02, 0.9] },
  },
  {
    id: "bifurcation",
    name: "Bifurcations",
    kind: "crossings",
    about:
      "A driven oscillator, seen once in each period of its drive. As the drive γ grows, periods double into chaos.",
    text: bifurcation,
    view: { x: "γ", y: "x" },
    panels: [1],
    sliders: { δ: [0.1, 0.5], ω: [0.8, 1.6] },
  },
  {
    id: "cluster",
    name: "Star cluster",
    kind: "cluster",
    about: "Two clusters fall together, with every star pulling on every other. Drag to turn them.",
    text: cluster,
    view: { turn: [-0.6, 0.7] },
    panels: [1],
    sliders: { G: [0.2, 3], softening: [0.02, 0.5] },
  },
  {
    id: "stiff",
    name: "Stiff scan",
    kind: "map",
    about:
      "Each member switches by itself between an explicit and a stiff method. The colour is its share of stiff steps.",
    text: stiff,
    view: { x: "t", y: "x", point: [30, 0.5] },
    panels: [0.62, 0.38],
    sliders: {},
  },
  {
    id: "race",
    name: "Energy race",
    kind: "race",
    about: "Two methods of order 4 take the same steps. The symplectic one keeps the energy, and RK4 spirals inwards.",
    text: race,
    view: {},
    panels: [0.55, 0.45],
    sliders: { e: [0, 0.8] },
  },
  {
    id: "designer",
    name: "Method designer",
    kind: "designer",
    about:
      "Move the nodes of a collocation method. A step is stable where |R(z)| ≤ 1, with z the step times the eigenvalue.",
    text: designer,
    view: {},
    panels: [0.62, 0.38],
    sliders: {},
  },
];
