// Finds the unknowns that NUTS moves.
import { InputError, quote } from "../../core/errors.ts";
import type { Variable } from "./graph/graph.ts";
import type { Group } from "./graph/group.ts";
import { nutsUpdate } from "./updates/nuts.ts";
import { gradientObstacle } from "./updates/unconstrained.ts";
import type { Context, Update } from "./updates/update.ts";

export function forcedNuts(context: Context, variables: readonly Variable[]): Update {
  for (const variable of variables) {
    const obstacle = gradientObstacle(context.network, variable, variables);
    if (obstacle) {
      throw new InputError(
        `In m.update(${variable.name}): NUTS cannot move ${quote(variable.name)}, because ${obstacle}. Leave it to the planner.`,
      );
    }
  }
  return nutsUpdate(context, variables, "m.update asks for NUTS");
}

/**
 * Replaces the slice steps of the unknowns of a recursion with one joint move. Each slice step runs the whole
 * recursion several times for one number, where one pass back through it gives the slopes in all of them.
 */
export function withNuts(context: Context, updates: readonly Update[]): Update[] {
  const { network } = context;
  const overridden = network.graph.overrides.flatMap(({ variables }) => variables);
  const readersOf = (variable: Variable): readonly Group[] =>
    network.readersOf(network.unknownNodes(variable).map(({ at }) => at));
  const recursive = new Set(network.groups.filter(({ terms }) => terms.some((term) => term.isRecursive)));
  if (recursive.size === 0) return [...updates];
  let block = updates
    .flatMap(({ method, variables }) => (method === "slice" ? variables : []))
    .filter(
      (variable) =>
        !overridden.includes(variable) && readersOf(variable).some((group) => recursive.has(group)),
    );
  for (let before = Infinity; block.length < before; ) {
    before = block.length;
    block = block.filter((variable, _, all) => !gradientObstacle(network, variable, all));
  }
  if (block.flatMap((variable) => network.unknownNodes(variable)).length < 2) return [...updates];
  return [
    ...updates.filter(({ variables }) => !block.includes(variables[0])),
    nutsUpdate(context, block, "a recursion depends on them"),
  ];
}
