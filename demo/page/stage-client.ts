// The page's side of the stage. A stage that a study keeps too busy to answer is ended, and another takes its place.
import { wrap, type Remote } from "comlink";
import type { Stage } from "../stage/stage.js";

const PATIENCE_MILLISECONDS = 2500;

interface Connection {
  readonly worker: Worker;
  readonly stage: Remote<Stage>;
  /** Ends each call that is under way. */
  readonly calls: Set<() => void>;
  readonly loaded: Promise<unknown>;
}

export class StageClient {
  private connection: Connection;

  constructor(private readonly onFailure: (message: string) => void) {
    this.connection = this.connect();
  }

  /** Resolves to nothing if the stage is replaced first. */
  call<T>(ask: (stage: Remote<Stage>) => Promise<T>): Promise<T | undefined> {
    const { stage, calls } = this.connection;
    return new Promise((resolve, reject) => {
      const abandon = (): void => resolve(undefined);
      calls.add(abandon);
      ask(stage)
        .then(resolve, reject)
        .finally(() => calls.delete(abandon));
    });
  }

  /** Resolves once there is a stage that answers, to whether it is a new one. */
  async ensureAnswering(): Promise<boolean> {
    const { connection } = this;
    await connection.loaded;
    const late = new Promise<boolean>((resolve) => setTimeout(resolve, PATIENCE_MILLISECONDS, true));
    if (!(await Promise.race([connection.stage.ping(), late])) || connection !== this.connection) return false;
    connection.worker.terminate();
    this.connection = this.connect();
    for (const abandon of connection.calls) abandon();
    return true;
  }

  private connect(): Connection {
    const worker = new Worker(new URL("../stage/worker.ts", import.meta.url), { type: "module" });
    worker.onerror = ({ message }) =>
      this.onFailure(`The page's worker failed: ${message ?? "it could not be loaded"}.`);
    const stage = wrap<Stage>(worker);
    return { worker, stage, calls: new Set(), loaded: stage.ping() };
  }
}
