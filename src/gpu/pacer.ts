/** Windows resets a GPU after a dispatch of 2 s, and a desktop stutters long before that. */
const DISPATCH_MILLISECONDS = 50;
/** A read-back can take 100 ms in Firefox, so each serves several dispatches. */
const MOST_DISPATCHES = 4;

export interface Round {
  readonly fuel: number;
  readonly dispatches: number;
}

/** Sizes dispatches by the time that earlier ones took, starting small. */
export class Pacer {
  /** The most passes through the main loop that this device can be trusted with. */
  ceiling = 2 ** 22;
  /** Passes in a dispatch. */
  private fuel = 2;
  /** The shortest round so far, which bounds the cost of the read-back itself. */
  private latency = Infinity;
  /** What fitted a dispatch when most members were busy. */
  private measured = { fuel: 4, members: Infinity };

  /** A new batch starts below the measured capacity, since its members may be slower. */
  begin(members: number): void {
    // Fewer members need not be any faster: a GPU may have had room for all of them at once.
    this.fuel = Math.ceil((this.measured.fuel / 2) * Math.min(1, this.measured.members / members));
  }

  next(most: number): Round {
    const fuel = Math.min(this.fuel, this.ceiling, most);
    const settled = this.latency < Infinity && fuel === this.fuel;
    return { fuel, dispatches: settled ? Math.min(MOST_DISPATCHES, Math.floor(most / fuel)) : 1 };
  }

  /** `busyShare` is the share of members still at work after the round. */
  record({ fuel, dispatches }: Round, milliseconds: number, members: number, busyShare: number): void {
    const each = Math.max(0.01, milliseconds - Math.min(this.latency, milliseconds / 2)) / dispatches;
    this.latency = Math.min(this.latency, milliseconds);
    const fitting = (fuel * DISPATCH_MILLISECONDS) / each;
    if (fuel < this.fuel && fitting >= this.fuel) return;
    this.fuel = Math.max(1, Math.floor(Math.min(fitting, fuel * 8)));
    if (busyShare > 0.5) this.measured = { fuel: this.fuel, members };
  }
}
