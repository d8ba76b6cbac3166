import { InputError, quote } from "../../core/errors.ts";
import type { Candidate } from "../../models/family.ts";
import type { Start } from "../../samplers/model.ts";
import type { OptimizingMethod } from "../spec/method.ts";
import { methodOf } from "../spec/spec.ts";
import { partOf } from "./journal.ts";
import { optimize } from "./optimize.ts";
import { FINDING_A_START, type Run } from "./run.ts";
import { Session } from "./session.ts";

/** Where the chains of one candidate begin, or why they begin as usual. */
export interface VariationalStart {
  readonly start?: Start<unknown>;
  readonly failure?: string;
}

const MOST_ITERATIONS = 500;

/** One warning for each way in which starts failed. */
export function startWarnings(starts: readonly VariationalStart[]): string[] {
  return [...new Set(starts.flatMap(({ failure }) => failure ?? []))].map((failure) => {
    const count = starts.filter((start) => start.failure === failure).length;
    const which = starts.length > 1 ? ` for ${count} of ${starts.length} candidates` : "";
    return `The start by vb ${failure}${which}, so the chains began from their usual starts.`;
  });
}

/** For `start: { method: "vb" }`: fits the candidate by `vb`, no more closely than a start needs. */
export async function variationalStart(
  run: Run,
  candidate: Candidate,
  prefix: string,
): Promise<VariationalStart> {
  const { family, spec, table } = run.session;
  if (!family.methods(spec.model).includes("vb")) {
    throw new InputError(
      `In method.start.method: "vb" cannot fit this ${quote(spec.model.type)} model, so it cannot start its chains. ` +
        "Remove the start.",
    );
  }
  const method = methodOf(family, "vb", {
    maxIterations: MOST_ITERATIONS,
    ...(!run.session.costly && { tolerance: 0.01 }),
  }) as OptimizingMethod;
  const session = new Session({ ...spec, method }, table, run.session.problem.share?.());
  const pool = run.pool.another(session);
  try {
    const report: Run["report"] = (progress) => run.report({ ...progress, stage: FINDING_A_START });
    const found = await optimize(
      { session, pool, journal: partOf(run.journal, prefix), report },
      method,
      candidate,
    );
    if (!found.verdict.ok) return { failure: `did not converge in ${MOST_ITERATIONS} iterations` };
    if (!candidate.inferred && found.clusters < candidate.clusters)
      return { failure: "kept fewer clusters than were asked for" };
    if (family.checkEstimates) return { start: { parameters: found.estimates } };
    return { start: { labels: Int32Array.from(found.cluster, (cluster) => cluster - 1) } };
  } finally {
    await pool.close();
    session.close();
  }
}
