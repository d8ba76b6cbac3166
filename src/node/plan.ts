import { listOf, plural } from "../../core/errors.ts";
import { version } from "../../package.json";
import { fingerprint } from "../../tables/grid.ts";
import type { Table } from "../../tables/table.ts";
import { FORMAT } from "../result/result.ts";
import type { ResolvedSpec } from "../spec/spec.ts";
import { NODE_MAJOR } from "./node-version.ts";

/** What a checkpoint is a checkpoint of: `checkpoint/plan.json`. */
export interface Plan {
  readonly format: number;
  readonly latentmix: string;
  /** The major version of Node. Older plans lack it. */
  readonly node?: string;
  readonly spec: ResolvedSpec;
  readonly rows: number;
  /** Each column's name and a hash of its cells. */
  readonly columns: readonly (readonly [string, number])[];
  /** Whether the folder's result is this plan's. */
  readonly finished: boolean;
}

export interface Change {
  readonly path: string;
  readonly before: unknown;
  readonly after: unknown;
}

const MOST_SHOWN = 5;

export function planOf(spec: ResolvedSpec, table: Table): Plan {
  return {
    format: FORMAT,
    latentmix: version,
    node: NODE_MAJOR,
    spec: JSON.parse(JSON.stringify(spec)),
    rows: table.rows,
    columns: table.names.map((name, j) => [name, fingerprint(table.data.columns[j])]),
    finished: false,
  };
}

/** Where two JSON values differ. */
export function changesBetween(before: unknown, after: unknown, path = ""): Change[] {
  if (JSON.stringify(before) === JSON.stringify(after)) return [];
  const [old, next] = [before, after].map((value) =>
    typeof value === "object" && value !== null && !Array.isArray(value)
      ? new Map(Object.entries(value))
      : undefined,
  );
  if (!old || !next) return [{ path, before, after }];
  const inner = [...new Set([...old.keys(), ...next.keys()])].flatMap((key) =>
    changesBetween(old.get(key), next.get(key), path ? `${path}.${key}` : key),
  );
  // The order of a model's outcomes decides the order of its draws.
  const reordered = inner.length === 0 && path.startsWith("model");
  return reordered
    ? [{ path: `the order of ${path}`, before: [...old.keys()], after: [...next.keys()] }]
    : inner;
}

/** Whether a change only asks for more of the same work, or for other parts of it to be kept. */
export function isExtension({ path, before, after }: Change): boolean {
  if (path === "method.keep" || path === "method.checks") return true;
  // A result's spec may name the criterion that "auto" came to, as did the plans of earlier runs.
  if (path === "method.select") return before === "auto" || after === "auto";
  if (path === "method.draws") return after !== undefined;
  return ["method.maxIterations", "method.starts"].includes(path) && Number(after) > Number(before ?? 0);
}

function dataChanges(before: Plan, after: Plan): string {
  const [old, next] = [new Map(before.columns), new Map(after.columns)];
  const columns = (names: string[], verb: string): string | false =>
    names.length > 0 && `${names.length > 1 ? "columns" : "column"} ${listOf(names, MOST_SHOWN)} ${verb}`;
  const edited = [...next.keys()].filter((name) => old.has(name) && old.get(name) !== next.get(name));
  const found = [
    before.rows === after.rows
      ? columns(edited, "edited")
      : `${plural(after.rows, "row")} instead of ${before.rows}`,
    columns(
      [...next.keys()].filter((name) => !old.has(name)),
      "added",
    ),
    columns(
      [...old.keys()].filter((name) => !next.has(name)),
      "removed",
    ),
  ];
  return `the data have changed (${found.filter(Boolean).join("; ") || "the file's bytes differ"})`;
}

/** The changes in the user's terms. What follows from the data, such as default priors, is left out when they changed. */
export function describeChanges(changes: readonly Change[], before: Plan, after: Plan): string {
  if (changes.some(({ path }) => path === "data")) return dataChanges(before, after);
  const shown = (value: unknown): string => {
    const text = JSON.stringify(value) ?? "not set";
    return text.length > 60 ? `${text.slice(0, 57)}...` : text;
  };
  const lines = changes
    .slice(0, MOST_SHOWN)
    .map((one) => `${one.path} was ${shown(one.before)} and is now ${shown(one.after)}`);
  return lines.join("; ") + (changes.length > MOST_SHOWN ? `; and ${changes.length - MOST_SHOWN} more` : "");
}
