// What the transitions of NUTS show that the draws do not (Betancourt 2017, arXiv:1701.02434, section 6).
import { sum, variance } from "../core/arrays.ts";
import { plural } from "../core/errors.ts";
import { type Verdict, verdictOf } from "./verdict.ts";

/** One chain's transitions after warm-up. */
export interface Transitions {
  readonly count: number;
  readonly divergences: number;
  /** How many reached the greatest tree depth. */
  readonly atMaxDepth?: number;
  readonly ebfmi?: number;
}

const LEAST_EBFMI = 0.3;

const REMEDIES = {
  latentmix: {
    divergences:
      "Write hierarchical effects as a scale times standard normals, give priors that keep every parameter in its " +
      'range, or ask for slice steps with m.update(…, "slice").',
    depth: "Put the parameters on like scales, and center the covariates.",
  },
  Stan: {
    divergences: "Try a higher adapt delta, or another parameterization.",
    depth: "Try a higher max_depth, or put the parameters on like scales.",
  },
} as const;

/** The energy's Bayesian fraction of missing information, Σ (Eₜ − Eₜ₋₁)² / Σ (Eₜ − Ē)². NaN for a constant. */
export function ebfmiOf(energies: Float64Array): number {
  const steps = energies.subarray(1).map((energy, t) => (energy - energies[t]) ** 2);
  return sum(steps) / (variance(energies) * steps.length);
}

/**
 * Adds NUTS's own diagnostics to a verdict. Divergences and a low E-BFMI fail it. Trees that are cut short slow a
 * chain without biasing it, so they are a problem only beside another one, and otherwise a note.
 */
export function withTransitions(
  verdict: Verdict,
  chains: readonly Transitions[],
  sampler: keyof typeof REMEDIES = "latentmix",
): Verdict {
  const [count, divergences, deep] = (["count", "divergences", "atMaxDepth"] as const).map((key) =>
    sum(chains.map((chain) => chain[key] ?? 0)),
  );
  const low = chains.flatMap(({ ebfmi = Infinity }, c) =>
    ebfmi < LEAST_EBFMI ? [`${(Math.floor(100 * ebfmi) / 100).toFixed(2)} in chain ${c + 1}`] : [],
  );
  const problems = [
    divergences > 0 &&
      `NUTS had ${plural(divergences, "divergent transition")} among ${plural(count, "transition")} after warm-up, so ` +
        `the draws may miss part of the posterior. More draws will not help. ${REMEDIES[sampler].divergences}`,
    low.length > 0 &&
      `E-BFMI is ${low.join(", ")}, and should be ${LEAST_EBFMI} or more: NUTS moves slowly between levels of ` +
        "energy, so the draws may miss the tails. Try another parameterization, or priors with lighter tails.",
    ...verdict.problems,
  ].filter((text) => text !== false);
  const notes = [...(verdict.notes ?? [])];
  if (deep > 0) {
    (problems.length > 0 ? problems : notes).push(
      `NUTS reached its greatest tree depth in ${deep} of ${plural(count, "transition")} after warm-up. That slows ` +
        `the chains, but does not bias them. ${REMEDIES[sampler].depth}`,
    );
  }
  return verdictOf(problems, notes);
}
