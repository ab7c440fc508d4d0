import type { Builder, Vec } from "../kernel/builder.js";
import type { Mask } from "../kernel/values.js";
import { add } from "../kernel/vector.js";
import type { Step } from "./method.js";

/** One of two fixed steps from `y`, chosen lane by lane. A step that no lane takes is not computed. */
export function either(
  k: Builder,
  y: Vec,
  takesFirst: Mask,
  first: () => Step,
  second: () => Step,
): Pick<Step, "increment" | "next" | "failed"> {
  const [increment, next, failed] = [k.array(y.length), k.array(y.length), k.variable(0)];
  let mayFail = false;
  const take = (branch: () => Step) => (): void => {
    const step = branch();
    increment.assign(step.increment);
    next.assign(step.next ?? add(k, y, step.increment));
    if (!step.failed) return;
    mayFail = true;
    failed.set(step.failed.select(1, 0));
  };
  k.if(takesFirst, take(first), take(second));
  return { increment, next, failed: mayFail ? failed.get().gt(0) : undefined };
}
