// Finds the unknowns that EM and VB have no closed form for.
import { InputError, quote } from "../../core/errors.ts";
import type { Variable } from "./graph/graph.ts";
import type { Network } from "./graph/network.ts";
import { slotsReadBy } from "./graph/terms.ts";
import type { Regression } from "./plan-regressions.ts";
import { groupsOf } from "./program/free-density.ts";
import { gradientObstacle } from "./program/obstacles.ts";
import type { Moments } from "./updates/moments.ts";
import { NormalFactor } from "./updates/normal-factor.ts";
import { obstacleIn, type Update } from "./updates/update.ts";

function obstacleOf(single: Update | Regression): string | undefined {
  if (!("parts" in single)) return single.obstacle;
  if (single.linked) return obstacleIn(single.linked);
  return single.variables[0].truncated ? "its flat prior has bounds" : undefined;
}

/** The variables, and all continuous unknowns that a path of shared densities joins to them. */
function connectedTo(network: Network, variables: readonly Variable[]): Variable[] {
  const { graph } = network;
  const found = new Set(variables);
  const unknown = new Set(graph.variables.filter((variable) => network.unknownNodes(variable).length > 0));
  for (const variable of found) {
    const slots = network.unknownNodes(variable).flatMap((node) => graph.unknownsOf(node));
    for (const { terms, variable: own } of groupsOf(network, slots)) {
      for (const other of [own, ...slotsReadBy(terms).map((slot) => graph.nodeOf[slot].variable)])
        if (!other.discrete && !found.has(other) && unknown.has(other)) found.add(other);
    }
  }
  return graph.variables.filter((variable) => found.has(variable));
}

/** One normal factor for the unknowns whose update alone has no closed form, and for those that are connected to them. */
export function approximateUpdate(
  network: Network,
  moments: Moments,
  singles: readonly (Update | Regression)[],
): Update | undefined {
  const open = singles.filter(obstacleOf);
  if (open.length === 0) return undefined;
  const variables = connectedTo(
    network,
    open.map(({ variables }) => variables[0]),
  );
  for (const variable of variables) {
    const reason = variable.classes
      ? open.map(obstacleOf)[open.findIndex(({ variables }) => variables[0] === variable)]
      : gradientObstacle(network, variable, variables);
    if (!reason) continue;
    throw new InputError(
      `In method.type: ${network.flat ? '"em"' : '"vb"'} cannot fit ${quote(variable.name)}, because ${reason}. ` +
        'Use "mcmc", or change that part of the model.',
    );
  }
  const factor = new NormalFactor(network, moments, variables);
  return {
    variables,
    method: factor.spreads ? "normal approximation" : "quasi-Newton",
    steps: [factor],
    memory: factor.memory,
    obstacle: obstacleOf(open[0]),
  };
}
