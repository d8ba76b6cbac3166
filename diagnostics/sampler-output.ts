// Tells a sampler's own columns from the quantities of its model, in a file of its own or in a table made from one.
import { InputError, listOf, quote } from "../core/errors.ts";
import type { Draws } from "./draws.ts";
import { ebfmiOf, type Transitions } from "./hamiltonian.ts";
import { type Chain, joinChains } from "./tidy.ts";

/** What a reader found. */
export interface Read {
  readonly chains: readonly Chain[];
  /** What made the draws, if it was not MCMC. */
  readonly approximation?: string;
  /** The quantities that were left out for a draw that is not finite. */
  readonly notFinite?: readonly string[];
  readonly warnings?: readonly string[];
}

/** Draws, and what their source says about them. */
export interface SamplerOutput extends Omit<Read, "chains"> {
  readonly draws: Draws;
  readonly transitions?: readonly Transitions[];
}

const STAN_MAX_DEPTH = 10;
/** Stan gives the log density of an approximation under one of these names. */
const APPROXIMATE_DENSITIES = ["log_g__", "log_q__", "lp_approx__"];
const WEIGHTS = /^\.(log_)?weights?$/;

/** A table does not say how deep its trees could grow. Stan's default is assumed, unless a tree is deeper. */
function transitionsOf({ quantities, maxDepth }: Chain, deepest: number): Transitions {
  const [divergent, depths, energies] = ["divergent__", "treedepth__", "energy__"].map(
    (name) => quantities.get(name) ?? new Float64Array(),
  );
  const limit = maxDepth ?? (deepest > STAN_MAX_DEPTH ? Infinity : STAN_MAX_DEPTH);
  return {
    count: Math.max(divergent.length, depths.length),
    divergences: divergent.filter((flag) => flag > 0).length,
    atMaxDepth: depths.filter((depth) => depth >= limit).length,
    ebfmi: ebfmiOf(energies),
  };
}

/** ADVI's first row is the mean of its approximation, and has zeros for the log densities. */
function withoutMean(chain: Chain): Chain {
  const isMean = ["log_p__", "log_g__"].every((name) => chain.quantities.get(name)?.[0] === 0);
  if (!isMean) return chain;
  const quantities = new Map([...chain.quantities].map(([name, values]) => [name, values.subarray(1)]));
  return { ...chain, quantities };
}

function requireEqualWeights(chains: readonly Chain[]): void {
  for (const { label, quantities } of chains) {
    for (const [name, values] of quantities) {
      if (!WEIGHTS.test(name) || values.every((value) => value === chains[0].quantities.get(name)?.[0]))
        continue;
      throw new InputError(
        `The draws in ${label} have weights, in the column ${quote(name)}, but the figures here count each draw ` +
          "alike. To judge the chains, remove that column. For a weighted summary, use R's posterior::resample_draws.",
      );
    }
  }
}

/** Of Stan's own columns, which end in "__", only lp__ is a quantity. An approximation's is not: ADVI's is always 0. */
export function samplerOutput({ chains, notFinite = [], warnings = [], ...said }: Read): SamplerOutput {
  requireEqualWeights(chains);
  const density = APPROXIMATE_DENSITIES.find((name) => chains.some(({ quantities }) => quantities.has(name)));
  const approximation =
    said.approximation ?? (density && `an approximation (its column ${quote(density)} shows that)`);
  const isQuantity = (name: string): boolean =>
    name === "lp__" ? !approximation : !name.endsWith("__") && !WEIGHTS.test(name);
  const draws = joinChains(
    chains.map(withoutMean).map(({ label, quantities }) => ({
      label,
      quantities: new Map([...quantities].filter(([name]) => isQuantity(name))),
    })),
  );
  const deepest = Math.max(
    ...chains.map(({ quantities }) => quantities.get("treedepth__")?.reduce((a, b) => Math.max(a, b)) ?? 0),
  );
  return {
    draws,
    approximation,
    notFinite,
    transitions: chains.map((chain) => transitionsOf(chain, deepest)),
    warnings:
      notFinite.length > 0
        ? [...warnings, `Left out, because some draws are not finite: ${listOf(notFinite)}.`]
        : warnings,
  };
}
