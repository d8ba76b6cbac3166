import type { Place } from "../../core/team.ts";
import type { Candidate } from "../../models/family.ts";
import { replicateRatio } from "../fitting/bootstrap.ts";
import { advanceChain } from "../fitting/chain-task.ts";
import { advanceClimbs, assessClimb, descend, integratedCriteria } from "../fitting/climb-tasks.ts";
import { criteriaOfDraws, termsOfDraws } from "../fitting/draw-criteria.ts";
import type { Session } from "../fitting/session.ts";
import type { Tasks } from "./messages.ts";

/** The work that a fit hands to threads. */
export const FIT_TASKS = {
  chain: advanceChain,
  climb: advanceClimbs,
  descend,
  bootstrap: replicateRatio,
  exchanged: (session: Session, { candidate, place }: { candidate: Candidate; place?: Place }) =>
    session.exchanged(candidate, place),
  assess: assessClimb,
  integrate: integratedCriteria,
  terms: termsOfDraws,
  criteria: criteriaOfDraws,
} satisfies Tasks;
