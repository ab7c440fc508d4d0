// A method as users write it.
import type { Formula } from "./types.js";

export type MethodSpec =
  | string
  | { readonly splitting: { readonly kick: readonly Formula[]; readonly drift: readonly Formula[] } }
  | { readonly rkn: { readonly b: readonly Formula[]; readonly c: readonly Formula[] } }
  | { readonly collocation: { readonly nodes: readonly Formula[]; readonly derivatives?: number } };
