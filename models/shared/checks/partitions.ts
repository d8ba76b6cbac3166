import { mean, range, variance } from "../../../core/arrays.ts";

/** The same groups, numbered from 0 and without gaps. */
function compact(labels: ArrayLike<number>): Int32Array {
  const used = [...new Set(Array.from(labels))];
  return Int32Array.from(labels, (label) => used.indexOf(label));
}

/**
 * Partitions into 1, 2, … groups, the last being that of `labels`. Each comes from the next by joining the two groups
 * with the least nₐ n_b ‖mₐ − m_b‖² / (nₐ + n_b) in the standardized columns (Ward), so a core is joined to its halo
 * and a tail to its body before distinct groups are.
 */
export function coarserPartitions(columns: readonly Float64Array[], labels: ArrayLike<number>): Int32Array[] {
  const precisions = columns.map((column) => 1 / variance(column));
  const partitions = [compact(labels)];
  for (let count = new Set(partitions[0]).size; count > 1; count--) {
    const [current] = partitions;
    const groups = range(count).map((k) => range(current.length).filter((i) => current[i] === k));
    const means = groups.map((own) => columns.map((column) => mean(own.map((i) => column[i]))));
    let nearest = { cost: Infinity, a: 0, b: 1 };
    for (let b = 1; b < count; b++) {
      for (let a = 0; a < b; a++) {
        const gap = precisions.reduce(
          (total, p, j) => total + (p * (means[a][j] - means[b][j]) ** 2 || 0),
          0,
        );
        const cost = gap / (1 / groups[a].length + 1 / groups[b].length);
        if (cost < nearest.cost) nearest = { cost, a, b };
      }
    }
    partitions.unshift(compact(current.map((k) => (k === nearest.b ? nearest.a : k))));
  }
  return partitions;
}
