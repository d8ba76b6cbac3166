// A thread that computes cannot answer a signal. So a long command runs on a thread of its own, and the main thread only
// prints and listens: the first Ctrl-C asks the work to stop and store itself, and the second ends the process.
// Under a limit on address space every command runs in a second process instead, since Node must start with a flag.
import { fork } from "node:child_process";
import { parentPort, Worker } from "node:worker_threads";
import { addressLimit, SMALL_MEMORIES, shareAddressSpace } from "../threads/address-space.ts";
import { reportFailure } from "./failure.ts";

const LONG_COMMANDS = ["fit", "example", "experiment"];
const SIGNALS = ["SIGINT", "SIGTERM"] as const;
const FORKED = "LATENTMIX_SUPERVISED";

/** From the command to its supervisor. The only message in the other direction is the request to stop. */
type Message =
  { readonly stoppable: boolean } | { readonly stream: "stdout" | "stderr"; readonly text: string };

const forked = process.env[FORKED] === String(process.ppid);
const channel = forked ? process : parentPort;

function tell(message: Message): void {
  if (forked) process.send?.(message);
  else parentPort?.postMessage(message);
}

/** Whether this thread should hand the command on. Threads cannot load the sources, which therefore run as they are. */
export function needsSupervisor(entry: URL): boolean {
  if (channel || entry.pathname.endsWith(".ts")) return false;
  return LONG_COMMANDS.includes(process.argv[2]) || addressLimit() < Infinity;
}

/** Ends this process as the signal would have, had nobody listened. */
function endBy(signal: NodeJS.Signals): void {
  process.removeAllListeners(signal).kill(process.pid, signal);
}

/** Runs the command whose code is at `entry`, and ends as it does. */
export function supervise(entry: URL): void {
  const argv = process.argv.slice(2);
  const command =
    addressLimit() < Infinity
      ? fork(entry, argv, {
          execArgv: [...process.execArgv, SMALL_MEMORIES],
          // The C library would reserve 64 MB more for each thread.
          env: { MALLOC_ARENA_MAX: "2", ...process.env, [FORKED]: String(process.pid) },
        })
      : new Worker(entry, { argv });
  let [stoppable, asked] = [false, false];
  command.on("message", (message: Message) => {
    if ("stoppable" in message) stoppable = message.stoppable;
    else process[message.stream].write(message.text);
  });
  command.on("error", reportFailure);
  command.on("exit", (code: number | null, signal?: NodeJS.Signals | null) => {
    if (signal) endBy(signal);
    else process.exitCode ??= code ?? 1;
  });
  const onSignal = (signal: NodeJS.Signals): void => {
    if (!stoppable || asked) {
      if ("kill" in command) command.kill("SIGKILL");
      endBy(signal);
    } else if ("kill" in command) command.send("stop", () => {});
    else command.postMessage("stop");
    asked = true;
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
}

/** The command's side, before it starts. */
export function obeySupervisor(): void {
  if (forked) {
    shareAddressSpace();
    // A terminal signals both processes, and only the supervisor counts. Should that be killed, this one follows.
    for (const signal of SIGNALS) process.on(signal, () => {});
    process.on("disconnect", () => endBy("SIGKILL"));
    process.channel?.unref();
  } else if (parentPort) {
    // A thread's own two streams would not keep their order.
    for (const stream of ["stdout", "stderr"] as const)
      process[stream].write = (text: string): boolean => {
        tell({ stream, text });
        return true;
      };
  }
}

/** Runs `work`, which the first Ctrl-C or SIGTERM asks to stop. */
export async function stoppably<Value>(work: (signal: AbortSignal) => Promise<Value>): Promise<Value> {
  const controller = new AbortController();
  const stop = (): void => controller.abort(new DOMException("Stopped before the end.", "AbortError"));
  channel?.on("message", stop);
  tell({ stoppable: true });
  try {
    return await work(controller.signal);
  } finally {
    tell({ stoppable: false });
    channel?.off("message", stop);
  }
}
