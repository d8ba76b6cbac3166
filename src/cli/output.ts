import { fstatSync, writeFileSync } from "node:fs";
import { isMainThread } from "node:worker_threads";
import { reportFailure } from "./failure.ts";

/** Makes the command fail, with the cause, if its standard output cannot be written in full. */
export function guardOutput(): void {
  if (!isMainThread) return;
  let failed = false;
  const fail = async (error: NodeJS.ErrnoException): Promise<void> => {
    // A reader such as `head` may close the pipe early, which is no fault.
    if (failed || error.code === "EPIPE") return;
    failed = true;
    const { explanation } = await import("../node/files.ts");
    process.once("exit", () => reportFailure(explanation(error, "write", "the output")));
  };
  process.stdout.on("error", fail);
  if (!fstatSync(1).isFile()) return;
  // Node's own stream for a file takes a write that the disk cut short as done.
  process.stdout.write = (text: string | Uint8Array): boolean => {
    try {
      if (!failed) writeFileSync(1, text);
    } catch (error) {
      void fail(error as NodeJS.ErrnoException);
    }
    return true;
  };
}
