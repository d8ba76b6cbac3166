// What can be said of a model only once it is known who reads what.
import { InputError, quote } from "../../../core/errors.ts";
import { NO_LIMIT } from "../../../distributions/number/censored.ts";
import { isImproper } from "../../../distributions/number/flat.ts";
import { type Graph, isFactor, type Node, nodeName } from "./graph.ts";
import type { Network } from "./network.ts";

/** Whether some node reads the slot, whatever the labels are. */
function isAlwaysRead(network: Network, slot: number): boolean {
  const readers = network.readersOf([slot]);
  if (readers.some(({ arity }) => arity === 0)) return true;
  const reading = new Set(readers);
  return readers.some(({ members }) =>
    members.some((at) => network.priorOf(network.graph.nodeOf[at]).every(({ group }) => reading.has(group))),
  );
}

/** Refuses flat priors that certainly leave no posterior, and unknowns that no update can move. */
export function checkPosterior(network: Network): void {
  for (const variable of network.graph.variables) {
    const { density, layout, nodes } = variable;
    const free = !network.flat && isImproper(density) && nodes.find(({ at }) => !isAlwaysRead(network, at));
    if (free) {
      const cause =
        network.readersOf([free.at]).length > 0
          ? "the labels may leave it with no data"
          : "no data depend on it";
      throw new InputError(
        `${nodeName(free)} has a flat prior and ${cause}, so there is no posterior. Give it both bounds, or choose another prior.`,
      );
    }
    const [stuck] = layout.uncensored || layout.name === "multinomial" ? network.unknownNodes(variable) : [];
    if (stuck) {
      throw new InputError(
        `${nodeName(stuck)} is missing and other parts of the model depend on it, which a ${layout.name} does not allow. Fill it in.`,
      );
    }
  }
}

/** Other programs mark a censored value by leaving it out, which here would drop what it says. */
export function censoringWarnings(graph: Graph): string[] {
  const isBlank = ({ at, terms }: Node): boolean =>
    graph.isUnknown(at) && terms.slice(-2).some(({ number }) => Math.abs(number) < NO_LIMIT);
  return graph.variables
    .filter(({ layout, nodes }) => layout.uncensored && nodes.some(isBlank))
    .map(
      ({ name }) =>
        `The missing values of ${quote(name)} count as unknown, not as censored. Give a censored value as its limit.`,
    );
}

/** Alone, a factor is the likelihood. Beside other data it may be part of the prior, and only its author knows. */
export function factorWarnings({ variables }: Graph): string[] {
  if (variables.filter(({ observed }) => observed).length < 2) return [];
  return variables
    .filter(isFactor)
    .map(
      ({ name }) =>
        `The criteria count the factor ${quote(name)} as data. If it is part of the prior, do not compare models by them.`,
    );
}
