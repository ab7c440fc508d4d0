import { solve } from "liouville";

window.run = async (study) => {
  const { final, run, verification } = await solve(study);
  const last = Object.fromEntries(Object.entries(final).map(([name, values]) => [name, values.at(-1)]));
  return { last, backend: run.backend, verdict: verification.verdict };
};
