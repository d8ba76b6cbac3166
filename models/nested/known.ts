import { InputError, listOf, plural, quote } from "../../core/errors.ts";
import { categoriesOf, levelCodes, sortedLevels } from "../../tables/levels.ts";
import type { Table } from "../../tables/table.ts";

export const LEVELS = ["primary", "secondary"] as const;

/** At one level: the labels of the first clusters, and each row's cluster, NaN where it is not known. */
export interface Known {
  readonly labels: readonly string[];
  readonly codes: Float64Array;
}

export type KnownLevels = readonly (Known | undefined)[];

export function readKnown(
  model: { primaryLabels?: string; secondaryLabels?: string },
  table: Table,
): KnownLevels {
  return [model.primaryLabels, model.secondaryLabels].map((column) => {
    if (column === undefined) return undefined;
    const categories = categoriesOf(table, column);
    const labels = sortedLevels(categories);
    return {
      labels,
      codes: Float64Array.from(levelCodes(categories, labels, (row) => table.place(row), "")),
    };
  });
}

/** Refuses labels that `counts` clusters at the two levels cannot hold. */
export function checkKnown(
  known: KnownLevels,
  counts: readonly number[],
  crossed: boolean,
  table: Table,
): void {
  known.forEach((level, l) => {
    if (!level || level.labels.length <= counts[l]) return;
    throw new InputError(
      `In model.${LEVELS[l]}: the known labels name ${level.labels.length} clusters (${listOf(level.labels)}), but the model has ${plural(counts[l], `${LEVELS[l]} cluster`)}. Ask for more.`,
    );
  });
  const [primary, secondary] = known;
  const parents = new Map<number, number>();
  for (let row = 0; !crossed && primary && secondary && row < table.rows; row++) {
    const [g, s] = [primary.codes[row], secondary.codes[row]];
    if (Number.isNaN(g + s)) continue;
    if ((parents.get(s) ?? g) !== g)
      throw new InputError(
        `In ${table.place(row)}: the secondary label ${quote(secondary.labels[s])} occurs in two primary clusters. Set "crossed": true, or give each subcluster a label of its own.`,
      );
    parents.set(s, g);
  }
}

/** Writes −∞ for each of the rows whose known labels rule out this cluster at the level. */
export function ruleOut(
  known: Known | undefined,
  cluster: number,
  from: number,
  to: number,
  out: Float64Array,
  offset: number,
): void {
  for (let i = from; known && i < to; i++)
    if (known.codes[i] >= 0 && known.codes[i] !== cluster) out[offset + i - from] = -Infinity;
}
