import { range, sum } from "../../core/arrays.ts";
import { dot } from "../../core/dense.ts";
import { InputError, quote } from "../../core/errors.ts";
import { centered } from "../../core/moments.ts";
import { normalCdf } from "../../core/special.ts";
import type { Graph } from "../../priors/markov-field.ts";
import type { Options } from "./options.ts";

type Neighbors = NonNullable<Options["neighbors"]>;

/** The pairs of ids, as text. */
export function pairsOf(neighbors: Neighbors): string[][] {
  if (typeof neighbors === "string") {
    throw new InputError(
      `In model.neighbors: only the command reads a file such as ${quote(neighbors)}. In code, give its rows, as [["a", "b"], ["b", "c"]].`,
    );
  }
  if (neighbors.length === 0)
    throw new InputError("In model.neighbors: there are no pairs. Add some, or remove the key.");
  return neighbors.map((pair) => pair.map((id) => String(id).trim()));
}

/** A pair counts once, however often and in whichever order it is listed. */
export function graphOf(neighbors: Neighbors, units: readonly string[]): Graph {
  const positions = new Map(units.map((unit, i) => [unit, i]));
  const sets = units.map(() => new Set<number>());
  pairsOf(neighbors).forEach((pair, index) => {
    const place = `In model.neighbors, pair ${index + 1} (${pair.map(quote).join(", ")})`;
    const [a, b] = pair.map((unit) => {
      const position = positions.get(unit);
      if (position !== undefined) return position;
      throw new InputError(
        `${place}: there is no unit ${quote(unit)} in the data. Correct the id, or remove the pair.`,
      );
    });
    if (a === b) throw new InputError(`${place}: a unit cannot be its own neighbor. Remove the pair.`);
    sets[a].add(b);
    sets[b].add(a);
  });
  return sets.map((set) => Int32Array.from(set).sort());
}

/**
 * Moran's I of the values that are not missing, with weight 1 between neighbors and 0 elsewhere,
 *
 *   I = (n/W) Σᵢⱼ wᵢⱼ zᵢzⱼ / Σ zᵢ²,  W = Σᵢⱼ wᵢⱼ
 *
 * and its two-sided p-value for independent normal values (Cliff and Ord 1981). Undefined where it has no variance.
 */
export function moran(
  values: Float64Array,
  graph: Graph,
): { I: number; expected: number; p: number } | undefined {
  const seen = range(values.length).filter((i) => !Number.isNaN(values[i]));
  const n = seen.length;
  const z = new Float64Array(values.length);
  centered(Float64Array.from(seen, (i) => values[i])).forEach((value, position) => {
    z[seen[position]] = value;
  });
  const degrees = seen.map((i) => graph[i].filter((j) => !Number.isNaN(values[j])).length);
  const total = sum(degrees);
  const products = sum(seen.map((i) => z[i] * graph[i].reduce((around, j) => around + z[j], 0)));
  const I = (n * products) / (total * dot(z, z));
  const expected = -1 / (n - 1);
  const secondMoment =
    (2 * total * n * n - 4 * n * dot(degrees, degrees) + 3 * total ** 2) / (total ** 2 * (n * n - 1));
  const variance = secondMoment - expected ** 2;
  if (!Number.isFinite(I) || !(variance > 1e-12)) return undefined;
  return { I, expected, p: 2 * normalCdf(-Math.abs(I - expected) / Math.sqrt(variance)) };
}
