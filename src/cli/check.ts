import type { Command } from "commander";
import { checkModel, type ModelCheck } from "../analysis/check/index.js";
import type { Stiffness } from "../analysis/check/stiffness.js";
import { formatCount, StudyError } from "../errors.js";
import { jsonText } from "../io/json-text.js";
import { METHODS } from "../methods/registry.js";
import { addStudyFlags, withStudy, type StudyFlags } from "./study-file.js";
import { formatNumber, formatTable } from "./summary.js";

const LINE = /\S.{0,95}(?=\s|$)|\S+/g;

export function addCheck(program: Command): void {
  addStudyFlags(program.command("check").description("say what a study's model is, and which methods fit it"))
    .option("--json", "as JSON")
    .action((file: string, flags: StudyFlags & { json?: boolean }) =>
      withStudy(file, flags, async (study, directory) => {
        const check = await checkModel(study, { directory });
        console.log(flags.json ? jsonText(check, 2) : formatCheck(check));
        for (const warning of check.warnings) console.error(`warning: ${warning}`);
        if (check.refusal) throw new StudyError(check.refusal);
      }),
    );
}

const counted = (count: number, noun: string): string => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

function stiffnessRows(stiffness: Stiffness, members: number): string[][] {
  const { stiff, limit, spectralRadius, ratio = 1, member } = stiffness;
  const held =
    limit &&
    `: near t = ${formatNumber(limit.t, 3)} a decay rate of ${formatNumber(limit.decay, 3)} holds an explicit step to ${formatNumber(limit.step, 2)}`;
  const rates = (["decay", "growth", "frequency"] as const)
    .filter((key) => stiffness[key] > 0)
    .map((key) => `${key} ${formatNumber(stiffness[key], 4)}`);
  const figures = [
    `|λ| up to ${formatNumber(spectralRadius, 4)}${rates.length > 0 ? ` (${rates.join(", ")})` : ""}`,
    ...(ratio > 1.005 && (stiff || stiffness.growth === 0) ? [`stiffness ratio ${formatNumber(ratio, 3)}`] : []),
    ...(members > 1 ? [`in member ${member}`] : []),
  ];
  return [
    ["stiff", stiff ? `yes${held ?? ""}` : "no"],
    ["at the start", figures.join(", ")],
  ];
}

/** The names, with a large family that is there in full as one entry. */
function listOf(names: readonly string[]): string {
  const entries = METHODS.filter(({ name }) => names.includes(name)).map(({ name, family }) => {
    const kin = METHODS.filter((method) => method.family === family);
    const isWhole = kin.length > 8 && kin.every((method) => names.includes(method.name));
    return isWhole ? `all ${kin.length} ${family} methods` : name;
  });
  return [...new Set(entries)].join(", ");
}

function formatCheck(check: ModelCheck): string {
  const { kind, states, members, autonomous, reasons, stiffness, method, suggested, methods } = check;
  const size = `${counted(states, "state")}, ${counted(members, "member")}`;
  const unknown = kind === "bodies" ? "not measured" : "unknown: the Jacobian is not finite at the start";
  const rows = [
    ["model", `${kind}, ${size}, ${autonomous ? "autonomous" : "depends on t"}`],
    ...(["hamiltonian", "separable", "variational"] as const).map((key) => [
      key,
      `${check[key] ? "yes" : "no"}: ${reasons[key]}`,
    ]),
    ...(stiffness ? stiffnessRows(stiffness, members) : [["stiff", unknown]]),
    ...(method ? [["a run takes", method + (check.methodReason ? `: ${check.methodReason}` : "")]] : []),
    ["suggested", suggested.map((choice) => `${choice.method} ${choice.reason}`).join("; ")],
    ...methods.map((group) => [group.verdict, listOf(group.methods) + (group.reason ? `: ${group.reason}` : "")]),
  ];
  return formatTable(
    rows.flatMap(([key, text]) => (text.match(LINE) ?? []).map((line, i) => [i > 0 ? "" : key, line])),
  );
}
