// How far a fit by EM or VB can be trusted.
import { mean, sum } from "../../core/arrays.ts";
import { CollapseError, quote } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import { logSumExp } from "../../core/special.ts";
import type { Variable } from "./graph/graph.ts";
import type { Network } from "./graph/network.ts";
import { isLabeling } from "./plan.ts";
import { groupsOf } from "./program/free-density.ts";
import type { Moments } from "./updates/moments.ts";
import type { NormalFactor } from "./updates/normal-factor.ts";
import { type ClosedStep, expectAll, type Update } from "./updates/update.ts";

/** Draws that weigh an approximation: as many as `work` allows, counted in the model's numbers. */
const WEIGHING = { fewest: 400, most: 4000, work: 4e6 };
/** Log weights that differ by less than this show an approximation to be exact. */
const EXACT = 1e-3;

interface Fit {
  readonly network: Network;
  readonly updates: readonly Update[];
  readonly moments: Moments;
  readonly factor?: NormalFactor;
}

/**
 * Draws anew, to correct the objective for the normal factor's fixed draws, and under `vb` for log p − log q.
 * The steps must hold their factors. It overwrites the model's state.
 */
export function weigh(fit: Fit, random: Random): { correction: number; logWeights?: Float64Array } {
  const { network, factor, updates } = fit;
  const allowed = Math.round(WEIGHING.work / (network.x.length + 10 * network.groups.length));
  const count = Math.min(Math.max(allowed, WEIGHING.fewest), WEIGHING.most);
  const residuals = factor?.spreads ? factor.residuals(random, count) : Float64Array.of(0);
  const average = network.flat ? logSumExp(residuals) - Math.log(residuals.length) : mean(residuals);
  const correction = Number.isFinite(average) ? average : 0;
  if (network.flat) return { correction };
  const alone = factor && updates.length === 1;
  return { correction, logWeights: alone ? residuals : logWeightsOf(fit, random, count) };
}

/** Of draws of the continuous unknowns, up to a constant, with the labels summed out. */
function logWeightsOf({ moments, updates }: Fit, random: Random, count: number): Float64Array {
  const steps = updates.flatMap((update) => (isLabeling(update) ? [] : (update.steps as ClosedStep[])));
  const labelings = updates.filter(isLabeling);
  const sweep = { random, tuning: false, age: 0, tally: () => {} };
  return new Float64Array(count).map(() => {
    let total = 0;
    for (const step of steps) {
      step.draw(sweep);
      total -= step.logDensity();
    }
    try {
      return total + moments.atValues(() => sum(labelings.map(expectAll)) + moments.logJoint());
    } catch (error) {
      if (error instanceof CollapseError) return -Infinity;
      throw error;
    }
  });
}

function peakWarnings({ factor }: Fit): string[] {
  const variable = factor?.undetermined();
  if (!variable) return [];
  return [
    `The likelihood has no peak in ${quote(variable.name)}: it is highest at the edge of its range, or the data do not determine it. ` +
      'If the model has random effects whose prior has no unknowns, give them the role "latent". Otherwise use "vb" or "mcmc".',
  ];
}

function boundWarnings({ network, updates, factor }: Fit): string[] {
  const isLatent = ({ role }: Variable): boolean => role === "latent";
  const averaged = updates.filter(({ variables }) => variables.some(isLatent));
  const split = averaged.some((update) => update.factored) || network.groups.some(({ arity }) => arity > 1);
  const names = averaged
    .flatMap(({ variables }) => variables.filter(isLatent).map(({ name }) => name))
    .join(", ");
  const touched = averaged.flatMap(({ variables }) =>
    groupsOf(
      network,
      variables.flatMap(({ nodes }) => nodes.flatMap((node) => network.graph.unknownsOf(node))),
    ),
  );
  const meet = averaged.some(isLabeling) || new Set(touched).size < touched.length;
  if ((averaged.length > 1 && meet) || split) {
    return [
      `EM averaged over parts of ${names} separately. Where they depend on each other, logLik is a lower bound and the estimates are approximate.`,
    ];
  }
  const residuals = factor?.spreads ? factor.residuals(new Random("exactness"), 20) : [];
  return residuals.every((residual) => Math.abs(residual) < EXACT)
    ? []
    : [
        `EM averaged over ${names} by a normal approximation, so the estimates maximize a lower bound on the likelihood. ` +
          "logLik is taken at them by importance sampling, and is on average a lower bound too.",
      ];
}

export const emWarnings = (fit: Fit): string[] => [...peakWarnings(fit), ...boundWarnings(fit)];
