import { CollapseError, InputError } from "../../core/errors.ts";
import { Heap } from "../../core/simd/heap.ts";
import type { Membership } from "../../core/team.ts";
import type { Candidate } from "../../models/family.ts";
import { Chain, type ChainCheckpoint, type ChainPlan } from "../../samplers/mcmc.ts";
import type { Start } from "../../samplers/model.ts";
import type { PartitionKind } from "../../samplers/partitions.ts";
import type { McmcMethod } from "../spec/method.ts";
import { sliceClock } from "./run.ts";
import type { Session } from "./session.ts";

export interface ChainRequest {
  readonly candidate: Candidate;
  readonly chain: number;
  /** Where the chain stands. Absent for a new one. */
  readonly checkpoint?: ChainCheckpoint;
  /** In place of the start that the spec gives. */
  readonly start?: Start<unknown>;
  /** The sweeps to have done in all. */
  readonly sweeps: number;
  /** Set when several threads carry on the chain together. */
  readonly team?: Membership;
}

export interface ChainSlice {
  readonly checkpoint: ChainCheckpoint;
  /** The draws kept in this slice, as `Chain.advance` returns them. */
  readonly draws: Float64Array;
  readonly blocks: readonly string[];
}

const PILOT_KINDS: readonly PartitionKind[] = ["standardized", "random", "whitened", "standardized"];

function planOf(session: Session, { candidate, chain, start: found }: ChainRequest): ChainPlan {
  const { warmup, thin, start } = session.spec.method as McmcMethod;
  const given = found ?? session.start;
  const { inferred, structure = "" } = candidate;
  // Where the count is inferred, every other chain starts from one cluster and the rest from many.
  const clusters = start?.clusters ?? (inferred && chain % 2 === 1 ? 1 : candidate.clusters);
  return {
    seed: session.spec.seed,
    stream: [structure, candidate.clusters, "chain", chain],
    warmup,
    thin,
    inferred,
    pilots: given || inferred || clusters === 1 ? 1 : PILOT_KINDS.length,
    start: (pilot, random) =>
      given ?? { labels: session.partitions.draw(PILOT_KINDS[pilot], clusters, random) },
    width: (clusters) =>
      session.family.sampling?.quantities(session.fitted({ ...candidate, clusters })).length ?? 0,
  };
}

/** Runs one chain for a moment. Of a team, only the first member reports. */
export function advanceChain(session: Session, request: ChainRequest): ChainSlice | undefined {
  const model = session.model(request.candidate, request.team);
  const { team } = session;
  const heap = new Heap();
  team.join(request.team);
  try {
    const begun = performance.now();
    const chain = new Chain(model, planOf(session, request), request.checkpoint, heap);
    const isOver = sliceClock(begun);
    const draws = chain.advance(request.sweeps, () => team.agree(isOver()));
    if (request.team && request.team.rank > 0) {
      model.pool?.();
      return undefined;
    }
    return { checkpoint: chain.checkpoint(), draws, blocks: model.blocks.map(({ name }) => name) };
  } catch (error) {
    if (!(error instanceof CollapseError)) throw error;
    throw new InputError(
      `Chain ${request.chain + 1} stopped because ${error.message}. Look for extreme values in the data, ` +
        "or try the default priors, a simpler model or fewer clusters.",
    );
  } finally {
    team.join();
    heap.release();
  }
}
