import type { Command } from "commander";
import { listMethods } from "../methods/registry.js";
import { formatTable } from "./summary.js";

export function addMethods(program: Command): void {
  program
    .command("methods")
    .description("list the methods")
    .option("--json", "as JSON")
    .action(({ json }: { json?: boolean }) => {
      const methods = listMethods();
      if (json) return console.log(JSON.stringify(methods, null, 2));
      const rows = methods.map((method) => {
        const traits = (["symplectic", "adaptive", "stiff"] as const).filter((trait) => method[trait]);
        return [
          method.name,
          String(method.order ?? ""),
          String(method.evaluations),
          traits.join(", "),
          method.fits,
          method.aliases.join(", "),
        ];
      });
      console.log(formatTable([["method", "order", "evaluations", "traits", "models", "also called"], ...rows]));
    });
}
