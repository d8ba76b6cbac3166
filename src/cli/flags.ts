import { type Command, InvalidArgumentError } from "commander";

/** A parser for a flag that takes a whole number. */
export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text)) && Number(text) >= least)
      return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}

/** A parser for a flag that takes a JSON object. */
export function jsonObject(text: string): object {
  try {
    const value: unknown = JSON.parse(text);
    if (typeof value === "object" && value !== null && !Array.isArray(value)) return value;
  } catch {
    // The advice is the same.
  }
  throw new InvalidArgumentError(`Give a JSON object in single quotation marks, as in '{"key": true}'.`);
}

/** Adds a command with what all have: `--json` and an example in the help. */
export function addCommand(program: Command, name: string, description: string, example: string): Command {
  return program
    .command(name)
    .description(description)
    .option("--json", "print one JSON value and nothing else")
    .addHelpText("after", `\nExample:\n  latentmix ${example}`);
}
