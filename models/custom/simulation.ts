import { range } from "../../core/arrays.ts";
import { InputError, plural, quote } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import { isList, type Nested, sizeOf, toNested } from "../../core/tensor.ts";
import type { Row } from "../../tables/input.ts";
import type { Cell, Table } from "../../tables/table.ts";
import { standingFor, type Values } from "../../tables/values.ts";
import { TRUE_CLUSTER } from "../shared/mixture/simulation.ts";
import { namedValues } from "./graph/build.ts";
import { drawVariable, isOrdered } from "./graph/forward.ts";
import { type Graph, isFactor, isFixed, nodeLogDensity, nodeName } from "./graph/graph.ts";
import { type Estimates, valuesIn } from "./record.ts";

function refuseFactors({ variables }: Graph): void {
  const factor = variables.find(isFactor);
  if (!factor) return;
  throw new InputError(
    `The model cannot be simulated, because the factor ${quote(factor.name)} gives a density and no way to draw from it. Write it as a distribution.`,
  );
}

/** Whether only the last variable is observed. Nothing reads its values then, so the graph of a fit can draw them too. */
export function observesLast({ variables }: Graph): boolean {
  return variables.findIndex(({ observed }) => observed) === variables.length - 1;
}

/**
 * Draws all that `given` leaves out, observations included, from a graph that was built as generative or that
 * `observesLast`. Observations beyond the first `rows` are left out, where nothing reads them.
 */
export function drawForward(
  graph: Graph,
  random: Random,
  given: Estimates = {},
  rows = Infinity,
): Float64Array {
  refuseFactors(graph);
  const x = new Float64Array(graph.given.length);
  for (const variable of graph.variables) {
    const values = variable.observed ? undefined : valuesIn(given, variable);
    if (!values) {
      const { observed, nodes, layout } = variable;
      const wanted = observed && observesLast(graph) ? rows * sizeOf(layout.batch.slice(1)) : Infinity;
      drawVariable(
        wanted < nodes.length ? { ...variable, nodes: nodes.slice(0, wanted) } : variable,
        x,
        random,
      );
      continue;
    }
    x.set(values, variable.start);
    const fixed = variable.nodes.filter(isFixed);
    const impossible = fixed.find((node) => nodeLogDensity(node, x) === -Infinity);
    if (impossible || !isOrdered(variable, x)) {
      throw new InputError(
        `In parameters: ${impossible ? nodeName(impossible) : variable.name} is outside the support of its prior. Correct it.`,
      );
    }
  }
  return x;
}

/** Every variable and derived quantity at x, by name. */
export function valuesAt({ variables, derived }: Graph, x: Float64Array): Record<string, Nested<number>> {
  return Object.fromEntries([
    ...variables.map(({ name, shape, start }) => [name, toNested(shape, x, start)]),
    ...derived.map(({ name, shape, terms }) => [
      name,
      toNested(
        shape,
        terms.map((term) => term.value(x)),
      ),
    ]),
  ]);
}

/** Simulated data can be fitted only if each observation can be put back where the definition reads it. */
export function requireSources(graph: Graph): void {
  refuseFactors(graph);
  const lost = graph.variables.find(({ observed, source }) => observed && !source);
  if (!lost) return;
  throw new InputError(
    `${quote(lost.name)} observes values that the definition computed, so new ones cannot be put in the data. Hand it an entry of the data unchanged.`,
  );
}

/** One cell for a number, and `name.1`, `name.2` and so on for a list. */
function cellsOf(name: string, value: unknown): [string, Cell][] {
  if (isList(value)) return Array.from(value).flatMap((inner, j) => cellsOf(`${name}.${j + 1}`, inner));
  return [[name, Number.isNaN(value) ? null : (value as Cell)]];
}

/** The data with the observations at x in them. There is a row for each element of the first observed variable. */
export function rowsAt(
  graph: Graph,
  x: Float64Array,
  table: Table,
  labels: string | undefined,
  most?: number,
): Row[] {
  const observed = graph.variables.filter((variable) => variable.observed);
  if (observed.length === 0)
    throw new InputError("The model observes nothing, so there are no data to simulate.");
  const [count = 1] = observed[0].shape;
  const partial = most !== undefined && most < count;
  const values = namedValues(table, partial);
  const drawn = new Set<string>();
  for (const { name, shape, start, size, source = name } of observed) {
    const nested =
      partial && shape.length === 1 ? x.subarray(start, start + size) : toNested(shape, x, start);
    for (const [j, key] of [source].flat().entries()) {
      values[key] = typeof source === "string" ? nested : (nested as number[][]).map((row) => row[j]);
      drawn.add(key);
    }
  }
  if (most !== undefined && most > count) {
    throw new InputError(
      `A custom model simulates the ${plural(count, "unit")} of its data. For more, give longer data.`,
    );
  }
  const assigning = graph.variables.find(({ name, size }) => name === labels && size === count);
  const rows = range(most ?? count).map((i) => {
    const cells = Object.entries(values).flatMap(([key, value]) =>
      isList(value) && value.length === count
        ? cellsOf(key, value[i])
        : drawn.has(key)
          ? cellsOf(key, value)
          : [],
    );
    if (assigning?.classes) cells.push([TRUE_CLUSTER, x[assigning.start + i] - assigning.classes.first + 1]);
    return Object.fromEntries(cells);
  });
  return rows.length === count ? standingFor(values as Values, rows) : rows;
}
