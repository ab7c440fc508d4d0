// Picks the shape of kernel that suits a problem.
import type { Problem } from "../driver/problem.js";
import type { Engine, EngineOptions } from "./engine.js";
import { compileMemberEngine } from "./member-engine.js";

export function compileEngine(problem: Problem, options: EngineOptions): Promise<Engine> {
  return compileMemberEngine(problem, options);
}
