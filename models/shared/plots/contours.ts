import { quantile, range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import type { Density, View } from "../../../diagnostics/views.ts";
import type { ComponentDensity } from "../../family.ts";
import type { MixtureScatter } from "./plots.ts";
import { scatterView } from "./plots.ts";

const GRID = 48;
/** Cells of draws per component, from which its margins are estimated; and the fewest and most draws. */
const CELLS = 200_000;
const [FEWEST_DRAWS, MOST_DRAWS] = [4000, 20_000];
/** Passes of the filter (¼, ½, ¼) along each side. */
const SMOOTHING = 4;

/** All but the far tails of some draws. */
function spanOf(values: Float64Array): [number, number] {
  const sorted = values.toSorted();
  const [low, high] = [quantile(sorted, 0.02), quantile(sorted, 0.98)];
  return [low - 0.3 * (high - low), high + 0.3 * (high - low)];
}

function smoothedCounts(xs: Float64Array, ys: Float64Array, x: Density["x"], y: Density["y"]): number[][] {
  const cellOf = (value: number, [low, high]: Density["x"]): number =>
    Math.round(((value - low) / (high - low)) * (GRID - 1));
  let counts = range(GRID).map(() => range(GRID).fill(0));
  xs.forEach((value, draw) => {
    const [i, j] = [cellOf(value, x), cellOf(ys[draw], y)];
    if (counts[j]?.[i] !== undefined) counts[j][i]++;
  });
  // Each pass also transposes, so two of them smooth both sides.
  for (let pass = 0; pass < 2 * SMOOTHING; pass++)
    counts = counts.map((_, i) =>
      counts.map((row) => ((row[i - 1] ?? 0) + 2 * row[i] + (row[i + 1] ?? 0)) / 4),
    );
  return counts;
}

/** The data under each cluster's density contours: exact for two columns, and for more estimated from draws. */
export function contourView(
  table: Pick<MixtureScatter, "names" | "columns" | "cluster">,
  components: readonly ComponentDensity[],
): View {
  const size = table.names.length;
  const count = Math.min(Math.max(Math.round(CELLS / size), FEWEST_DRAWS), MOST_DRAWS);
  const samples = components.map((component, k) => {
    const random = new Random("contours", k);
    const draws = range(count).map(() => component.draw(random));
    return range(size).map((j) => Float64Array.from(draws, (draw) => draw[j]));
  });
  const steps = ([low, high]: Density["x"]): number[] =>
    range(GRID).map((step) => low + (step * (high - low)) / (GRID - 1));
  const densityOf = (k: number, i: number, j: number): Density => {
    const [x, y] = [spanOf(samples[k][i]), spanOf(samples[k][j])];
    const values =
      size === 2
        ? steps(y).map((second) =>
            steps(x).map((first) => Math.exp(components[k].logDensity([first, second]))),
          )
        : smoothedCounts(samples[k][i], samples[k][j], x, y);
    return { cluster: k + 1, x, y, values };
  };
  return scatterView(
    {
      ...table,
      means: components.map(({ center }) => center),
      covariances: components.map(({ scale }) => scale),
    },
    (i, j) => ({ densities: components.map((_, k) => densityOf(k, i, j)) }),
    "The contours hold about half and nine tenths of each cluster under the model.",
  );
}
