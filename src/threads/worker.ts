// The entry point of a worker thread, in Node and in a browser.
import { Table } from "../../tables/table.ts";
import { Session } from "../fitting/session.ts";
import { withCode } from "../spec/model-code.ts";
import { shareAddressSpace } from "./address-space.ts";
import type { Order, Reply, Tasks } from "./messages.ts";
import { FIT_TASKS } from "./tasks.ts";

const TASKS: Tasks = {
  ...FIT_TASKS,
  // Loaded on demand, so that the threads of a plain fit start sooner.
  replicates: async (_, batch) => (await import("../experiment/replicate.ts")).runBatch(batch),
};

shareAddressSpace();
let session: Session | undefined;

async function answer({ name, request, job }: Order): Promise<Reply> {
  try {
    if (job)
      session = new Session(
        { ...job.spec, model: await withCode(job.spec.model) },
        new Table(job.table),
        job.shared,
      );
    return { output: await TASKS[name](session as Session, request as never) };
  } catch (thrown) {
    const { name, message, stack } = thrown instanceof Error ? thrown : new Error(String(thrown));
    return { error: { name, message, stack } };
  }
}

const port = globalThis.process?.getBuiltinModule?.("node:worker_threads").parentPort;
if (port) port.on("message", async (order: Order) => port.postMessage(await answer(order)));
else addEventListener("message", async ({ data }: MessageEvent<Order>) => postMessage(await answer(data)));
