import { existsSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { dirname, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { InputError, listOf } from "../../core/errors.ts";
import type { ReadOptions } from "../../tables/reading.ts";
import type { Table } from "../../tables/table.ts";
import { type Draft, draftSpec } from "../draft/draft.ts";
import type { Settled } from "../draft/layout.ts";
import { explained } from "../node/files.ts";
import { readTable } from "../node/read-table.ts";
import { listItem, SCREEN_WIDTH, warn } from "./text.ts";

interface InitFlags extends Omit<Settled, "outcomes"> {
  readonly outcomes?: string;
  readonly out?: string;
  readonly read?: ReadOptions;
  readonly json?: boolean;
}

const SCHEMA = fileURLToPath(new URL("./spec.schema.json", import.meta.url));

/** The names in a list with commas between them. A column's own name may have commas too. */
function namesIn(list: string, table: Table): string[] {
  const parts = list.split(",");
  const names: string[] = [];
  while (parts.length > 0) {
    const last = parts.findLastIndex((_, end) =>
      table.has(
        parts
          .slice(0, end + 1)
          .join(",")
          .trim(),
      ),
    );
    names.push(
      parts
        .splice(0, Math.max(last, 0) + 1)
        .join(",")
        .trim(),
    );
  }
  if (names.includes(""))
    throw new InputError("--outcomes has an empty name. Give columns with commas between them.");
  return names;
}

/** JSON as a person would lay it out: what is short stays on one line. */
function laidOut(value: unknown, indent = ""): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const isList = Array.isArray(value);
  const parts = Object.entries(value).map(
    ([key, inner]) => (isList ? "" : `${JSON.stringify(key)}: `) + laidOut(inner, `${indent}  `),
  );
  const line = isList ? `[${parts.join(", ")}]` : `{ ${parts.join(", ")} }`;
  if (indent && !line.includes("\n") && indent.length + line.length < SCREEN_WIDTH) return line;
  return `${line[0]}\n${parts.map((part) => `${indent}  ${part}`).join(",\n")}\n${indent}${line.at(-1)}`;
}

function describe({ choices, leftOut, advice }: Draft): string {
  const reasons = [...new Set(leftOut.map(({ reason }) => reason))];
  const omissions = reasons.map((reason) => {
    const names = leftOut.filter((omission) => omission.reason === reason).map(({ column }) => column);
    return `${listOf(names, names.length)}: ${reason.replace(/\.$/, "")}.`;
  });
  const sections = {
    Chosen: choices.map(({ about, choice, reason }) => `${about}: ${choice} (${reason}).`),
    "Left out": omissions,
    "To consider": advice,
  };
  return Object.entries(sections)
    .filter(([, items]) => items.length > 0)
    .map(([title, items]) => [title, ...items.map(listItem)].join("\n"))
    .join("\n\n");
}

export async function initCommand(data: string, flags: InitFlags): Promise<void> {
  const { out = "spec.json", read, json, outcomes, ...settled } = flags;
  if (existsSync(out))
    throw new InputError(
      `${out} exists, and init overwrites nothing. Choose another name with --out, or remove it.`,
    );
  const table = await readTable(data, read);
  const draft = draftSpec(table, {
    ...settled,
    outcomes: outcomes === undefined ? undefined : namesIn(outcomes, table),
  });
  const fromSpec = (path: string): string => relative(dirname(resolve(out)), path).replaceAll(sep, "/");
  const spec = { $schema: fromSpec(SCHEMA), data: fromSpec(data), ...draft.spec };
  await explained("write", out, async () => {
    await mkdir(dirname(out), { recursive: true });
    await writeFile(out, `${laidOut(spec)}\n`, { flag: "wx" });
  });
  warn(draft.warnings);
  const next = `latentmix fit ${/^[\w./-]+$/.test(out) ? out : JSON.stringify(out)}`;
  console.log(
    json
      ? JSON.stringify({ file: out, ...draft, spec })
      : `${describe(draft)}\n\nSaved ${out}. Read it, then fit it with: ${next}`,
  );
}
