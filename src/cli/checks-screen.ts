import { modelStatement } from "../../diagnostics/model-statement.ts";
import type { Result } from "../result/result.ts";
import { listItem, printable } from "./text.ts";

export function findingsOf({ checks }: Result): string[] {
  return checks?.findings.map(({ text }) => text) ?? [];
}

/** The statement on the model, with each finding. */
export function describeChecks(result: Result): string {
  return [`Model: ${modelStatement(result.checks)}`, ...findingsOf(result).map(listItem)].join("\n");
}

/** A path as a shell takes it. */
function argumentOf(path: string): string {
  const safe = path.startsWith("-") ? `./${path}` : path;
  if (process.platform === "win32") return /^[\w./\\:-]+$/.test(safe) ? safe : `"${safe}"`;
  return /^[\w./-]+$/.test(safe) ? safe : `'${safe.replaceAll("'", "'\\''")}'`;
}

/** How to fit the mended spec at `path`. Without `--out` the command finds a free folder. */
export function mendingAdvice(path: string): string {
  return `Fit the model with the remedies: latentmix fit ${printable(argumentOf(path))}`;
}
