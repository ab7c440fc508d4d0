import type { Command } from "commander";

export function addSchema(program: Command): void {
  program
    .command("schema")
    .description("print the JSON Schema of a study, for editors")
    .action(async () => console.log(JSON.stringify((await import("../io/json-schema.js")).studyJsonSchema(), null, 2)));
}
