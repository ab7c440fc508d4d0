import { formulaKind } from "./kind.js";

/** A formula at the member's last state. */
export const final = formulaKind("final", {}, (_, value) => ({
  read: ({ members, values }) => members.evaluate([value], values),
}));
