import { InputError } from "../../core/errors.ts";
import type { Order, Reply } from "./messages.ts";

const node = globalThis.process?.getBuiltinModule;

export function availableThreads(): number {
  return node?.("node:os").availableParallelism() ?? globalThis.navigator?.hardwareConcurrency ?? 1;
}

/** Beside the library's other files. It is a variable so that bundlers do not try to bundle it, which Vite cannot. */
const WORKER = "./worker.js";

let webWorkerUrl = (): string | URL => new URL(WORKER, import.meta.url);

/** For an application's bundle, which has no such file: Web Workers then start from this text. */
export function startWorkersFrom(text: string): void {
  let url: string | undefined;
  webWorkerUrl = () => {
    url ??= URL.createObjectURL(new Blob([text], { type: "text/javascript" }));
    return url;
  };
}

/** One worker thread, or Web Worker, that answers one order at a time. */
export class Thread {
  private readonly worker: { postMessage(order: Order): void; terminate(): unknown };
  private waiting?: { resolve(output: unknown): void; reject(error: unknown): void };

  constructor() {
    const threads = node?.("node:worker_threads");
    if (threads) {
      // Without an empty execArgv a worker inherits flags such as --input-type, which it refuses.
      this.worker = new threads.Worker(new URL(WORKER, import.meta.url), { execArgv: [] })
        .on("message", (reply: Reply) => this.settle(reply))
        .on("error", (error) => this.waiting?.reject(error))
        .on("exit", () => this.waiting?.reject(new Error("A worker thread ended before its work was done.")));
      return;
    }
    const worker = new Worker(webWorkerUrl(), { type: "module" });
    worker.onmessage = ({ data }: MessageEvent<Reply>) => this.settle(data);
    worker.onerror = ({ message }) =>
      this.waiting?.reject(
        new Error(
          message ?? "A worker could not be loaded. Allow it in the page's policy, or pass threads: 1.",
        ),
      );
    this.worker = worker;
  }

  ask(order: Order): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.waiting = { resolve, reject };
      this.worker.postMessage(order);
    });
  }

  async stop(): Promise<void> {
    this.waiting?.reject(new Error("The thread was stopped."));
    await this.worker.terminate();
  }

  private settle(reply: Reply): void {
    if ("output" in reply) this.waiting?.resolve(reply.output);
    else if (reply.error.name === "InputError") this.waiting?.reject(new InputError(reply.error.message));
    else this.waiting?.reject(Object.assign(new Error(), reply.error));
  }
}
