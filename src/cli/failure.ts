import { InputError } from "../../core/errors.ts";
import { printable } from "./text.ts";

const OUT_OF_MEMORY = /allocation failed|could not allocate|out of memory/i;

let suspected: string | undefined;

/** Names an input that cannot be checked in full, and is the likely cause should the command fail unexpectedly. */
export function suspect(cause: string): void {
  suspected ??= cause;
}

/** Says why the command failed, and sets its exit code. */
export function reportFailure(error: unknown): void {
  const { name, message } = error instanceof Error ? error : new Error(String(error));
  const refuse = (text: string): void => {
    console.error(`error: ${text.split("\n").map(printable).join("\n")}`);
    process.exitCode = 2;
  };
  if (error instanceof InputError || name === "MemoryError") refuse(message);
  else if (name === "AbortError") {
    console.error(printable(message));
    process.exitCode = 130;
  } else if (OUT_OF_MEMORY.test(message))
    refuse(
      `Memory ran out (${message}). Allow more, by ulimit -v or the job's limit, or use fewer threads or less data.`,
    );
  else if (suspected) refuse(`The run cannot be used (${message}). ${suspected}`);
  else {
    console.error(
      "latentmix failed through a fault of its own. Please report it, with the lines below.\n",
      error,
    );
    process.exitCode = 1;
  }
}
