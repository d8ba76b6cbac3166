import type { TableData } from "../../tables/table.ts";
import type { ResolvedSpec } from "../spec/spec.ts";
import type { TaskName } from "./tasks.ts";

export interface Order {
  readonly name: TaskName;
  readonly request: unknown;
  /** What the thread builds its session from. Sent with its first order only. */
  readonly job?: { readonly spec: ResolvedSpec; readonly table: TableData };
}

export type Reply =
  | { readonly output: unknown }
  | { readonly error: { readonly name: string; readonly message: string; readonly stack?: string } };
