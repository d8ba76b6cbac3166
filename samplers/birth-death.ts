import type { Sweep } from "../priors/conditional.ts";
import type { Jumps } from "./jumps.ts";
import { type Block, sampledBlock } from "./model.ts";

/** Tries in each sweep. One costs about the densities of a single component. */
const ATTEMPTS = 4;

/**
 * Births and deaths of components (Stephens 2000), in discrete time. A newcomer takes its parameters and its
 * mass from their priors, which therefore cancel, and is accepted with probability
 *
 *   min(1, p(k + 1)/p(k) · L′/L)
 *
 * where L is the likelihood with the labels summed out. A death removes a random component, with the inverse ratio.
 */
export function birthDeath(jumps: Jumps): Block {
  const { mixture, weights, components } = jumps;
  const newcomer = jumps.prior.most;
  const moves = {
    grow(level: number, { random }: Sweep): boolean {
      components.drawFromPrior(newcomer, random);
      weights.drawFromPrior(newcomer, mixture.count, random);
      if (!(jumps.logLikelihoodRatio([], [newcomer]) > level)) return false;
      jumps.move(newcomer, mixture.count);
      return true;
    },
    shrink(level: number, { random }: Sweep): boolean {
      const dying = jumps.pickMortal(random);
      if (!(jumps.logLikelihoodRatio([dying], []) > level)) return false;
      jumps.move(mixture.count - 1, dying);
      return true;
    },
  };
  return sampledBlock("birth-death", (sweep) => {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) jumps.attempt(sweep, moves);
  });
}
