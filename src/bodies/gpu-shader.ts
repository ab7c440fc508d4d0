// Prints the passes as WGSL functions, and joins them to the frames in shaders/.
import frame from "../../shaders/bodies.wgsl?raw";
import sweepFrame from "../../shaders/bodies-sweep.wgsl?raw";
import tiledEntry from "../../shaders/bodies-tiled.wgsl?raw";
import workgroupEntry from "../../shaders/bodies-workgroup.wgsl?raw";
import { dialectOf, type ExactArithmetic } from "../gpu/dialect.js";
import { Printer } from "../gpu/print.js";
import { Builder, type RealArray } from "../kernel/builder.js";
import type { Store } from "../kernel/ir.js";
import type { Precision } from "../kernel/precision.js";
import type { Real } from "../kernel/values.js";
import type { Pass, Site } from "./passes.js";
import type { Plan } from "./plan.js";

export interface BodyShader {
  /** For a tiled kernel, one for each pass, then one to measure tiles and one to gather them. */
  readonly codes: readonly string[];
  /** Whether a member has many workgroups. */
  readonly tiled: boolean;
  readonly tileSize: number;
  /** Numbers of scratch space for each member. */
  readonly scratch: number;
}

/** Prints a kernel as a function whose storage is the frame's. */
class FunctionPrinter extends Printer {
  printAs(name: string): string {
    this.placeArrays([...this.kernel.inMemory].filter(({ home }) => home === "local"));
    this.block(this.kernel.body);
    this.storeRegisters();
    return [`fn ${name}() {`, ...[...this.declarations.values(), ...this.lines].map((line) => `  ${line}`), "}"].join(
      "\n",
    );
  }

  protected override inBuffer({ name, values }: Store, position: number | string): string {
    const at = `u32(${position})`;
    if (values) return `array(${values.map(this.dialect.literal).join(", ")})[${at}]`;
    const places: Record<string, string> = {
      own: `bodies[own + ${at} * BODIES]`,
      settings: `orders[first_setting + ${at}]`,
      shares: `script[first_share + ${at}]`,
      totals: `totals[${at}]`,
      tile: `tile[${at}]`,
      stretch: `stretch[${at}]`,
    };
    return places[name] ?? "unused";
  }
}

export function printBodyShader(plan: Plan, precision: Precision, exact: ExactArithmetic, tiled: boolean): BodyShader {
  const dialect = dialectOf(precision, exact);
  const tileSize = plan.count <= 32 ? 32 : plan.count <= 64 ? 64 : 128;
  const reduced = plan.aggregates.length + 1;
  const sizes = plan.passes.map(({ sweep }) => sweep?.start(new Builder(precision)).length ?? 0);
  const totalCount = Math.max(reduced, ...sizes);
  const tileRows = Math.max(reduced, ...plan.passes.map(({ sweep }) => sweep?.sources.length ?? 0));
  const keptTotals = tiled ? Math.max(...sizes) : 0;

  const printed = (name: string, write: (site: Site, totals: RealArray, rows: RealArray) => void): string => {
    const k = new Builder(precision);
    const rows = k.fields("own", plan.rows.length);
    const own = new Map(plan.rows.map((row, i) => [row, rows.at(i)]));
    const [settings, shares] = [k.table("settings", 1 + plan.constants.length, false), k.table("shares", 2, false)];
    const constants = plan.constants.map((_, i) => settings.at(1 + i));
    const [kick, drift] = [0, 1].map((share) => shares.at(share).mul(settings.at(0)));
    const constant: Site["constant"] = (formula) => constants[plan.constants.indexOf(formula)];
    write({ k, kick, drift, constant, own: (row) => own.get(row) as Real }, k.fields("totals", totalCount), rows);
    return new FunctionPrinter(k.finish(k.mask(false), 1), exact).printAs(name);
  };
  const store = (totals: RealArray, values: readonly (Real | number)[]): void =>
    values.forEach((value, n) => totals.set(n, value));

  const functionsOf = ({ sweep, writes, finish }: Pass, pass: number): string[] => {
    const current = (totals: RealArray): Real[] => Array.from({ length: sizes[pass] }, (_, n) => totals.at(n));
    const ending = printed(`finish_${pass}`, (site, totals, rows) =>
      finish(site, current(totals)).forEach((value, n) => rows.set(plan.rows.indexOf(writes[n]), value)),
    );
    if (!sweep) return [ending];
    const loads = sweep.sources.map(
      (row, n) => `  tile[${n}u * TILE + lane] = bodies[source + ${plan.rows.indexOf(row)}u * BODIES];`,
    );
    return [
      ending,
      `fn load_${pass}(source: u32, lane: u32) {\n${loads.join("\n")}\n}`,
      printed(`start_${pass}`, ({ k }, totals) => store(totals, sweep.start(k))),
      printed(`add_${pass}`, (site, totals) => {
        const { k } = site;
        const tile = k.table("tile", tileRows * tileSize, false);
        const stretch = k.table("stretch", 2, false);
        const itself = site.own("place").sub(stretch.at(0));
        k.for(0, k.least(stretch.at(1)), (j) => {
          const values = sweep.sources.map((_, n) => tile.at(j.add(n * tileSize)));
          const source = (row: string): Real => values[sweep.sources.indexOf(row)];
          store(totals, sweep.add(site, source, current(totals), j.toReal().eq(itself).not()));
        });
      }),
      sweepFrame.replaceAll("PASS", String(pass)),
    ];
  };

  const spell = (op: "add" | "max" | "toReal", a: string, b = ""): string =>
    dialect.operations[op]?.(a, b, "") as string;
  const cases = plan.passes.map(({ sweep }, pass) => {
    const call = sweep ? `sweep_${pass}(member, body, lane);` : `if (body < BODIES) { finish_${pass}(); }`;
    return `  if (kind == ${pass}u) { ${call} }`;
  });
  // prettier-ignore
  const constants = {
    BODIES: plan.count, MASSIVE: plan.massive, ROWS: plan.rows.length, TILE: tileSize, TILE_ROWS: tileRows, TOTALS: totalCount,
    KEPT_TOTALS: keptTotals, SETTINGS: 1 + plan.constants.length, MEASURE: plan.passes.length, REDUCED: reduced, PROBES: plan.probes.length,
  };
  const code = [
    dialect.prelude,
    ...Object.entries(constants).map(([name, value]) => `const ${name} = ${value}u;`),
    `const EVERY_STEP = ${plan.everyStep};`,
    frame,
    tiled ? tiledEntry : workgroupEntry,
    `fn to_real(n: u32) -> Real { return ${spell("toReal", "n")}; }`,
    `fn merge(n: u32, a: Real, b: Real) -> Real { return select(${spell("max", "a", "b")}, ${spell("add", "a", "b")}, n < ${plan.sums}u); }`,
    `fn run_pass(kind: u32, member: u32, body: u32, lane: u32) {\n${cases.join("\n")}\n}`,
    printed("measure_body", (site, totals) => store(totals, plan.measure(site))),
    ...plan.passes.flatMap(functionsOf),
  ].join("\n");
  const codes = tiled
    ? Array.from({ length: plan.passes.length + 2 }, (_, kind) => `const KIND = ${kind}u;\n${code}`)
    : [code];
  return { codes, tiled, tileSize, scratch: keptTotals * plan.count + Math.ceil(plan.count / tileSize) * reduced };
}
