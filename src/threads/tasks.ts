import type { Candidate } from "../../models/family.ts";
import type { Batch, Replicate } from "../experiment/replicate.ts";
import { advanceChain } from "../fitting/chain-task.ts";
import { advanceClimbs, assessClimb, descend } from "../fitting/climb-tasks.ts";
import { criteriaOfDraws } from "../fitting/scoring.ts";
import type { Session } from "../fitting/session.ts";

/** The work that a pool can hand to a thread. What a task returns depends on its request alone. */
const TASKS = {
  chain: advanceChain,
  climb: advanceClimbs,
  descend,
  exchanged: (session: Session, candidate: Candidate) => session.exchanged(candidate),
  assess: assessClimb,
  criteria: criteriaOfDraws,
  // A replicate calls `fit`, which imports this file.
  replicates: async (_: Session, batch: Batch): Promise<Replicate[]> =>
    (await import("../experiment/replicate.ts")).runBatch(batch),
};

export type TaskName = keyof typeof TASKS;
export type TaskRequest<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>[1];
export type TaskOutput<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]>>;

export async function runTask(
  session: Session | undefined,
  name: TaskName,
  request: unknown,
): Promise<unknown> {
  return TASKS[name](session as Session, request as never);
}
