import { owns, type Place } from "../../core/team.ts";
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
  /** The thread in each seat, once a task has needed it. */
  private seated: (Thread | undefined)[] = [];
  private readonly busy = new Set<number>();
  private readonly queue: { readonly place?: Place; begin(seat: number): void }[] = [];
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

  /** A task with a `place` in a team goes to a thread that is kept for that place, and so has its data already. */
  async run<Name extends keyof Known & string>(
    name: Name,
    request: Parameters<Known[Name]>[1],
    place?: Place,
  ): Promise<Awaited<ReturnType<Known[Name]>>> {
    const seat =
      this.takeSeat(place) ?? (await new Promise<number>((begin) => this.queue.push({ place, begin })));
    try {
      this.throwIfEnded();
      const output = await (this.size === 1
        ? this.runHere({ name, request })
        : this.runElsewhere(seat, { name, request }));
      this.throwIfEnded();
      return output as Awaited<ReturnType<Known[Name]>>;
    } catch (error) {
      this.throwIfEnded();
      throw error;
    } finally {
      const next = this.queue.findIndex((waiting) => owns(waiting.place, seat));
      if (next >= 0) this.queue.splice(next, 1)[0].begin(seat);
      else this.busy.delete(seat);
    }
  }

  /** Stops the threads, which gives their memory back. Later tasks start new ones. No task may be under way. */
  async dismiss(): Promise<void> {
    const stopping = this.seated.map((thread) => thread?.stop());
    this.seated = [];
    await Promise.all(stopping);
  }

  /** Stops every thread. Tasks under way or waiting reject with `reason`. */
  async close(reason: unknown = new Error("The pool is closed.")): Promise<void> {
    this.ended ??= { reason };
    this.signal?.removeEventListener("abort", this.abort);
    await Promise.all(this.seated.map((thread) => thread?.stop()));
  }

  private readonly abort = (): Promise<void> => this.close(this.signal?.reason);

  private takeSeat(place?: Place): number | undefined {
    for (let seat = 0; seat < this.size; seat++) {
      if (this.busy.has(seat) || !owns(place, seat)) continue;
      this.busy.add(seat);
      return seat;
    }
    return undefined;
  }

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

  private runElsewhere(seat: number, order: Order): Promise<unknown> {
    const { session, seated } = this;
    if (seated[seat]) return seated[seat].ask(order);
    this.job ??= session && {
      spec: session.spec,
      table: session.table.forThreads(),
      shared: session.problem.share?.(),
    };
    seated[seat] = new Thread();
    return seated[seat].ask({ ...order, job: this.job });
  }
}
