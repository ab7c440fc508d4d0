/** The `statistics` key as users write it. */
export interface StatisticsSpec {
  /** By default, all. */
  readonly states?: readonly string[];
  /** Adds a histogram with this many bins at each save time. */
  readonly bins?: number;
  /** The histograms' `[low, high]`: one for all states, or one for each. By default the bins follow the values. */
  readonly range?: readonly (string | number)[] | Readonly<Record<string, readonly (string | number)[]>>;
  /** Also gives each member's saved states, whose size grows with the members. */
  readonly keepSaved?: boolean;
}
