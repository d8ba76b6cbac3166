import type { TableData } from "../../tables/table.ts";
import type { Session } from "../fitting/session.ts";
import type { ResolvedSpec } from "../spec/spec.ts";

/**
 * Work that a pool can hand to a thread, by name. What a task returns depends on its request alone. `worker.ts` must
 * know every name.
 */
export type Tasks = Readonly<Record<string, (session: Session, request: never) => unknown>>;

export interface Order {
  readonly name: string;
  readonly request: unknown;
  /** What the thread builds its session from. Sent with its first order only. */
  readonly job?: { readonly spec: ResolvedSpec; readonly table: TableData; readonly shared?: unknown };
}

export type Reply =
  | { readonly output: unknown }
  | { readonly error: { readonly name: string; readonly message: string; readonly stack?: string } };
