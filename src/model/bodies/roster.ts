// Joins the entries of `model.bodies`, and checks them.
import { didYouMean, formatCount, quote, StudyError } from "../../errors.js";
import { isName } from "../../formula/tokens.js";
import { LIMITS } from "../../limits.js";
import type { CheckedModel } from "../../study/model-schema.js";
import type { SheetReader } from "../../study/table.js";
import { whyNoOrbit } from "./elements.js";
import { fileSource, groupSource, sphereSource, type BodySource } from "./sources.js";
import { GIVEN, type Roster } from "./system.js";

export async function loadRoster(
  spec: NonNullable<CheckedModel["bodies"]>,
  seed: number,
  readSheet: SheetReader,
  warnings: string[],
): Promise<Roster> {
  const sources: BodySource[] = [];
  let count = 0;
  for (const [i, entry] of [spec].flat().entries()) {
    const path = Array.isArray(spec) ? `model.bodies[${i}]` : "model.bodies";
    if (typeof entry === "string") sources.push(await fileSource(entry, readSheet, warnings));
    else sources.push("plummer" in entry ? sphereSource(entry, path, seed) : groupSource(entry, path, seed));
    count += sources[i].names.length;
    if (count > LIMITS.bodies)
      throw new StudyError(`this makes ${formatCount(count)} bodies; the limit is ${formatCount(LIMITS.bodies)}.`, {
        path,
      });
  }

  let last: { sample: number; G: number; values: Float64Array } | undefined;
  const isDrawn = sources.some((source) => source.drawn);
  const roster: Roster = {
    names: sources.flatMap((source) => source.names),
    primaries: new Int32Array(count),
    orbiting: new Uint8Array(count),
    drawn: new Uint8Array(count),
    given(sample, G) {
      if (last && (!isDrawn || (last.sample === sample && last.G === G))) return last.values;
      const values = new Float64Array(count * GIVEN);
      let at = 0;
      for (const source of sources) source.fill(values.subarray(at, (at += source.names.length * GIVEN)), sample, G);
      last = { sample, G, values };
      return values;
    },
  };
  const positions = new Map<string, number>();
  for (const source of sources) enrol(source, roster, positions);
  return roster;
}

function enrol(source: BodySource, roster: Roster, positions: Map<string, number>): void {
  const { path } = source;
  const values = roster.given(0, 1);
  const primary = source.primary === undefined ? 0 : positions.get(source.primary);
  if (primary === undefined) {
    const name = source.primary as string;
    throw new StudyError(`no body before this one is named ${quote(name)}.${didYouMean(name, positions.keys())}`, {
      path: `${path}.primary`,
    });
  }
  for (const name of source.names) {
    const i = positions.size;
    // The bodies of a large system, such as a catalogue's, need no name that a formula could spell.
    if (roster.names.length <= LIMITS.namedBodies && !isName(name))
      throw new StudyError(`${quote(name)} is not a name. Use letters, digits and "_", and start with a letter.`, {
        path,
      });
    if (positions.has(name)) throw new StudyError(`two bodies are named ${quote(name)}.`, { path });
    positions.set(name, i);
    const [mass, a, e] = [values[i * GIVEN], values[i * GIVEN + 1], values[i * GIVEN + 2]];
    // In a file of elements, the first body has a row of zeros.
    const orbiting = source.orbiting && (i > 0 || values.subarray(1, GIVEN).some((value) => value !== 0));
    let fault = mass >= 0 ? undefined : `a mass must be at least 0, but it is ${mass}`;
    if (orbiting)
      fault ??= i === 0 ? "the first body has nothing to orbit. List the central body first" : whyNoOrbit(a, e);
    if (fault) throw new StudyError(`${quote(name)}: ${fault}.`, { path });
    roster.primaries[i] = primary;
    roster.orbiting[i] = orbiting ? 1 : 0;
    roster.drawn[i] = source.drawn ? 1 : 0;
  }
}
