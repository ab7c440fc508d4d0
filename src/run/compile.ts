// Picks the shape of kernel that suits a problem.
import type { Problem } from "../driver/problem.js";
import type { Engine, EngineOptions } from "./engine.js";
import { compileMemberEngine } from "./member-engine.js";

export async function compileEngine(problem: Problem, options: EngineOptions): Promise<Engine> {
  const { bodies } = problem.model;
  if (bodies?.compact) return (await import("./bodies-engine.js")).compileBodyEngine(problem, options);
  const engine = await compileMemberEngine(problem, options);
  return bodies ? { ...engine, facts: { ...engine.facts, kernel: "member" } } : engine;
}
