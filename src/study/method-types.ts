// A method as users write it.
import type { Formula } from "./types.js";

export type MethodSpec =
  | string
  | { readonly splitting: { readonly kick: readonly Formula[]; readonly drift: readonly Formula[] } }
  | { readonly rkn: { readonly b: readonly Formula[]; readonly c: readonly Formula[] } }
  | { readonly collocation: { readonly nodes: readonly Formula[]; readonly derivatives?: number } }
  | { readonly pelekh: PelekhSpec }
  | { readonly hybrid: HybridSpec };

export interface HybridSpec {
  readonly fast: MethodSpec;
  readonly stable: MethodSpec;
  /** The number of steps whose mean size is compared with the threshold: 4 unless given. */
  readonly window?: number;
  /** A distance between states, or a formula for it: 0.001 unless given. */
  readonly threshold?: Formula;
}

export interface PelekhSpec {
  /** 1, 2 or 3. Without it the order varies. */
  readonly order?: number;
  readonly monotone?: boolean;
  /** The nodes of the second and the third stage: 1/2 and 1 unless given. */
  readonly alpha2?: Formula;
  readonly alpha3?: Formula;
}
