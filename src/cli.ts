#!/usr/bin/env node
import { CommanderError } from "commander";
import { InputError } from "../core/errors.ts";
import { program } from "./cli/program.ts";
import { printable } from "./cli/text.ts";

// A reader such as `head` may close the pipe early, which is no fault.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else if (error instanceof InputError) {
    console.error(`error: ${error.message.split("\n").map(printable).join("\n")}`);
    process.exitCode = 2;
  } else if (error instanceof Error && error.name === "AbortError") {
    console.error(printable(error.message));
    process.exitCode = 130;
  } else {
    console.error(
      "latentmix failed through a fault of its own. Please report it, with the lines below.\n",
      error,
    );
    process.exitCode = 1;
  }
}
