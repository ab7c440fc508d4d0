/** The sizes past which a study is refused at once. docs/study.md lists them for users. */
export const LIMITS = {
  formulaLength: 1_000_000,
  formulaNesting: 500,
  /** Distinct operations in a model and its derivatives. */
  operations: 1_000_000,
  states: 10_000,
  bodies: 2_000_000,
  /** Bodies whose forces may be written out as formulas, and whose states results list by name. */
  namedBodies: 128,
  /** Save times × 6 × bodies, of one member. */
  savedBodyValues: 100_000_000,
  members: 1e10,
  /** Values on one grid axis, or rows of a table. */
  axis: 1e8,
  /** Fixed steps of one member. */
  steps: 1e13,
  /** Save times × states, of one member. */
  savedValues: 10_000_000,
  /** Numbers in a result that is held in memory. The command streams, and has no such limit. */
  resultValues: 500_000_000,
  threads: 1024,
} as const;
