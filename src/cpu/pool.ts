// Workers shared by all runs. They hold no state that matters, so a job whose worker dies is simply sent again.
import { RunError } from "../errors.js";
import { platform, type WorkerHandle } from "../platform.js";

const ATTEMPTS = 3;
const IDLE_MILLISECONDS = 30_000;

interface Member {
  readonly handle: WorkerHandle;
  settle?: (outcome: { reply: unknown } | { death: string }) => void;
  retirement?: ReturnType<typeof setTimeout>;
}

export class WorkerPool<Job, Reply> {
  private readonly idle = new Set<Member>();

  /** `createHandler` is sent as source, so it must use nothing from outside itself. */
  constructor(private readonly createHandler: () => (job: Job) => [Reply, ArrayBuffer[]]) {}

  get hasIdleWorker(): boolean {
    return this.idle.size > 0;
  }

  /** Runs a job on an idle worker or a new one. Callers limit how many they run at once. */
  async run(job: Job): Promise<Reply> {
    for (let attempt = 1; ; attempt++) {
      const [member = this.start()] = this.idle;
      this.idle.delete(member);
      clearTimeout(member.retirement);
      member.handle.setBusy(true);
      const outcome = await new Promise<{ reply: unknown } | { death: string }>((resolve) => {
        member.settle = resolve;
        member.handle.post(job);
      });
      if ("reply" in outcome) {
        this.rest(member);
        return outcome.reply as Reply;
      }
      if (attempt === ATTEMPTS)
        throw new RunError(`a CPU worker died ${ATTEMPTS} times on the same members: ${outcome.death}`);
    }
  }

  private start(): Member {
    const member: Member = {
      handle: platform.startWorker(`(${this.createHandler.toString()})()`, {
        onMessage: (reply) => member.settle?.({ reply }),
        onDeath: (death) => {
          this.retire(member);
          member.settle?.({ death });
        },
      }),
    };
    return member;
  }

  private rest(member: Member): void {
    member.handle.setBusy(false);
    this.idle.add(member);
    member.retirement = setTimeout(() => this.retire(member), IDLE_MILLISECONDS);
    // In Node a pending timer would keep the process alive.
    member.retirement.unref?.();
  }

  private retire(member: Member): void {
    this.idle.delete(member);
    member.handle.terminate();
  }
}
