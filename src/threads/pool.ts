import type { Session } from "../fitting/session.ts";
import { shareAddressSpace } from "./address-space.ts";
import type { Order, Tasks } from "./messages.ts";
import { availableThreads, Thread } from "./thread.ts";

/** On the calling thread, timers and signals get a turn this often. */
const BREATH_MILLISECONDS = 50;
/** Unless there are more cores. Each thread holds its own copy of the code. */
const MOST_THREADS = 64;

/** Runs tasks on up to `threads` threads, first come first served. One thread means the caller's own. */
export class Pool<Known extends Tasks> {
  private readonly started: Thread[] = [];
  private readonly idle: Thread[] = [];
  private readonly queue: (() => void)[] = [];
  private busy = 0;
  private lastBreath = performance.now();
  private job: Order["job"];
  private ended?: { readonly reason: unknown };

  constructor(
    private readonly tasks: Known,
    private size: number,
    private readonly signal: AbortSignal | undefined,
    private readonly session?: Session,
  ) {
    this.limit(Math.min(shareAddressSpace(), Math.max(availableThreads(), MOST_THREADS)));
    signal?.addEventListener("abort", this.abort);
  }

  get threads(): number {
    return this.size;
  }

  /** A pool like this one, for another session. */
  another(session: Session): Pool<Known> {
    return new Pool(this.tasks, this.size, this.signal, session);
  }

  /** Says that at most `tasks` will ever run at once, so that no thread is started in vain. Call it first. */
  limit(tasks: number): void {
    this.size = Math.min(this.size, tasks);
  }

  async run<Name extends keyof Known & string>(
    name: Name,
    request: Parameters<Known[Name]>[1],
  ): Promise<Awaited<ReturnType<Known[Name]>>> {
    if (this.busy < this.size) this.busy++;
    else await new Promise<void>((resolve) => this.queue.push(resolve));
    try {
      this.throwIfEnded();
      const output = await (this.size === 1
        ? this.runHere({ name, request })
        : this.runElsewhere({ name, request }));
      this.throwIfEnded();
      return output as Awaited<ReturnType<Known[Name]>>;
    } catch (error) {
      this.throwIfEnded();
      throw error;
    } finally {
      const next = this.queue.shift();
      if (next) next();
      else this.busy--;
    }
  }

  /** Stops every thread. Tasks under way or waiting reject with `reason`. */
  async close(reason: unknown = new Error("The pool is closed.")): Promise<void> {
    this.ended ??= { reason };
    this.signal?.removeEventListener("abort", this.abort);
    await Promise.all(this.started.map((thread) => thread.stop()));
  }

  private readonly abort = (): Promise<void> => this.close(this.signal?.reason);

  private throwIfEnded(): void {
    if (this.ended) throw this.ended.reason;
  }

  private async runHere({ name, request }: Order): Promise<unknown> {
    if (performance.now() - this.lastBreath > BREATH_MILLISECONDS) {
      await new Promise((resolve) => setTimeout(resolve));
      this.lastBreath = performance.now();
    }
    this.throwIfEnded();
    return this.tasks[name](this.session as Session, request as never);
  }

  private async runElsewhere(order: Order): Promise<unknown> {
    const waiting = this.idle.pop();
    const thread = waiting ?? new Thread();
    if (!waiting) this.started.push(thread);
    this.job ??= this.session && { spec: this.session.spec, table: this.session.table.forThreads() };
    try {
      return await thread.ask(waiting ? order : { ...order, job: this.job });
    } finally {
      this.idle.push(thread);
    }
  }
}
