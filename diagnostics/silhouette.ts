import { evenlySpaced } from "../core/arrays.ts";

/** The cost grows with the square of the rows, so no more than this many are used, evenly spaced. */
const MOST_ROWS = 1000;

/**
 * The mean silhouette width (Rousseeuw 1987), as a function of labels from 0: (b − a)/max(a, b), with a a row's mean
 * Euclidean distance to the rest of its cluster, and b that to the nearest other cluster. A row alone in its cluster has 0.
 * A distance over fewer columns, where cells are missing, is scaled up to all of them, as by R's `dist`.
 */
export function silhouetteOf(
  columns: readonly Float64Array[],
): (labelOf: (row: number) => number) => number | undefined {
  const rows = evenlySpaced(columns[0].length, MOST_ROWS);
  const count = rows.length;
  const distances = new Float64Array(count * count).fill(Number.NaN);
  for (let a = 0; a < count; a++) {
    for (let b = 0; b < a; b++) {
      let squares = 0;
      let shared = 0;
      for (const column of columns) {
        const gap = column[rows[a]] - column[rows[b]];
        if (Number.isNaN(gap)) continue;
        squares += gap * gap;
        shared++;
      }
      distances[a * count + b] = distances[b * count + a] = Math.sqrt((squares * columns.length) / shared);
    }
  }
  return (labelOf) => {
    const labels = rows.map(labelOf);
    const clusters = 1 + Math.max(...labels);
    const [sums, sizes] = [new Float64Array(clusters), new Float64Array(clusters)];
    let [total, scored] = [0, 0];
    for (let a = 0; a < count; a++) {
      sums.fill(0);
      sizes.fill(0);
      for (let b = 0; b < count; b++) {
        if (Number.isNaN(distances[a * count + b])) continue;
        sums[labels[b]] += distances[a * count + b];
        sizes[labels[b]]++;
      }
      let nearest = Infinity;
      for (let k = 0; k < clusters; k++)
        if (k !== labels[a] && sizes[k] > 0) nearest = Math.min(nearest, sums[k] / sizes[k]);
      if (nearest === Infinity) continue;
      const own = sums[labels[a]] / sizes[labels[a]];
      total += (nearest - own) / Math.max(own, nearest) || 0;
      scored++;
    }
    return scored > 0 ? total / scored : undefined;
  };
}
