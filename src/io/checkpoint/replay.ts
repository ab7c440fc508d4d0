// Hands the members of finished shards to a sink, as one run would have.
import type { Problem } from "../../driver/problem.js";
import { Census, type Account } from "../../run/census.js";
import type { Origin, Sink, Summary, Verdict } from "../../run/result.js";
import type { Part } from "./part.js";

/** From the most to the least alarming. */
const VERDICTS: readonly Verdict[] = ["disagrees", "sensitive", "skipped", "agrees"];

/** Members that were not all computed alike are each right, but may not be what one run would give. */
export function mixtureWarnings(origins: readonly Origin[]): string[] {
  const makers = new Set(origins.map(({ version, adapter }) => `version ${version} on ${adapter}`));
  if (makers.size <= 1) return [];
  return [
    `the members were computed by ${[...makers].join(" and by ")}, so their last bits may differ from one run's.`,
  ];
}

function joinAccounts(accounts: readonly Account[]): Account {
  const total = (key: keyof Account["timings"]): number => accounts.reduce((sum, { timings }) => sum + timings[key], 0);
  const warnings = [
    ...accounts.flatMap((account) => account.warnings),
    ...mixtureWarnings(accounts.map(({ origin }) => origin)),
  ];
  const [{ verification }] = accounts.toSorted(
    (a, b) => VERDICTS.indexOf(a.verification.verdict) - VERDICTS.indexOf(b.verification.verdict),
  );
  return {
    ...accounts[0],
    verification,
    timings: {
      compileMs: total("compileMs"),
      integrateMs: total("integrateMs"),
      verifyMs: total("verifyMs"),
      totalMs: total("totalMs"),
    },
    warnings: [...new Set(warnings)],
  };
}

/** The parts are in order, and each has its account. */
export async function replay(
  problem: Problem,
  parts: readonly Part[],
  sink: Sink,
  signal: AbortSignal,
): Promise<Summary> {
  const account = joinAccounts(parts.map((part) => part.account as Account));
  const census = new Census();
  await sink.begin(account.origin);
  for (const part of parts) {
    await part.read(async (first, batch) => {
      signal.throwIfAborted();
      if (batch.status.length === 0 && parts.length > 1) return;
      census.add(batch);
      await sink.write(first, batch);
    });
  }
  return census.summary(problem, account);
}
