import { InputError, plural, quote } from "../../core/errors.ts";
import type { Candidate } from "../../models/family.ts";
import type { Start } from "../../samplers/model.ts";
import type { OptimizingMethod } from "../method.ts";
import { methodOf } from "../spec.ts";
import { NO_JOURNAL } from "./journal.ts";
import { optimize } from "./optimize.ts";
import { FINDING_A_START, type Run } from "./run.ts";
import { Session } from "./session.ts";

/** Where the chains of one candidate begin, or why they begin as usual. */
export interface VariationalStart {
  readonly start?: Start<unknown>;
  readonly warning?: string;
}

/** For `start: { method: "vb" }`: fits the candidate by `vb`, with that engine's defaults. */
export async function variationalStart(run: Run, candidate: Candidate): Promise<VariationalStart> {
  const { family, spec, table } = run.session;
  if (!family.methods(spec.model).includes("vb")) {
    throw new InputError(
      `In method.start.method: "vb" cannot fit this ${quote(spec.model.type)} model, so it cannot start its chains. ` +
        "Remove the start.",
    );
  }
  const method = methodOf(family, "vb", {}) as OptimizingMethod;
  const session = new Session({ ...spec, method }, table);
  const pool = run.pool.another(session);
  try {
    const report: Run["report"] = (progress) => run.report({ ...progress, stage: FINDING_A_START });
    const found = await optimize({ session, pool, journal: NO_JOURNAL, report }, method, [candidate]);
    if (!candidate.inferred && found.clusters < candidate.clusters) {
      const kept = plural(found.clusters, "cluster");
      return {
        warning: `vb kept only ${kept} of ${candidate.clusters}, so those chains began from their usual starts.`,
      };
    }
    if (family.checkEstimates) return { start: { parameters: found.estimates } };
    return { start: { labels: Int32Array.from(found.cluster, (cluster) => cluster - 1) } };
  } finally {
    await pool.close();
    session.close();
  }
}
