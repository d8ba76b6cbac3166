import { range } from "../../core/arrays.ts";
import { CollapseError } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import { criterionOf, merit } from "../../diagnostics/selection.ts";
import type { Candidate } from "../../models/family.ts";
import type { Combining } from "../../models/shared/mixture/combining.ts";
import { UNSTARTED } from "../../samplers/ascent.ts";
import { type Optimum, snapshot } from "../../samplers/model.ts";
import { type Climb, revisit } from "./climb-tasks.ts";
import type { Peak } from "./search.ts";
import type { Session } from "./session.ts";

/** Combines two components of a peak and climbs again with `finish`, as often as `combining` allows. */
export async function combined(
  session: Session,
  { target, next }: Combining,
  from: Peak,
  finish: (candidate: Candidate, climb: Climb) => Promise<Peak>,
): Promise<Peak> {
  const select = criterionOf(session.spec.method);
  let peak = from;
  while (peak.climb && peak.candidate.clusters > (target ?? 1)) {
    const optimum = revisit(session, peak.candidate, peak.climb).optimum as Optimum;
    const parameters = next(optimum.estimates(range(peak.candidate.clusters)));
    const candidate = { ...peak.candidate, clusters: peak.candidate.clusters - 1 };
    const model = session.model(candidate);
    try {
      model.start({ parameters }, new Random(session.spec.seed, "combine"));
    } catch (error) {
      if (error instanceof CollapseError) break;
      throw error;
    }
    const smaller = await finish(candidate, { start: 0, trace: UNSTARTED, state: snapshot(model) });
    if (!target && !(merit(smaller.criteria, select) > merit(peak.criteria, select))) break;
    peak = { ...smaller, starts: from.starts, collapse: smaller.collapse ?? from.collapse };
  }
  return peak;
}
