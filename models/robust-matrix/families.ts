import type * as z from "zod";
import { InputError, plural } from "../../core/errors.ts";
import { fewestMatrices } from "../../priors/covariance/separable.ts";
import type { MatrixLabels } from "../../tables/matrices.ts";
import { sideNouns } from "../../tables/matrix-checks.ts";
import type { Table } from "../../tables/table.ts";
import type { BlockFamily, Problem } from "../family.ts";
import { ComponentModel } from "./component-model.ts";
import { readSample, type Sample } from "./data.ts";
import { checkEstimates, type Estimates } from "./estimates.ts";
import { MmcdModel, subsetSizeOf } from "./mmcd-model.ts";
import {
  type ComponentOptions,
  degreeBounds,
  factorSchema,
  type MmcdOptions,
  mmcdSchema,
  type Options,
  pcaSchema,
  ppcaSchema,
  type Ranks,
  rankPairs,
} from "./options.ts";
import { RobustScorer } from "./scorer.ts";
import { simulation } from "./simulation.ts";
import { views } from "./views.ts";

type RobustProblem<Own> = Problem<Own, MatrixLabels, Estimates>;

/** A low-rank fit has a peak for each choice of the directions that it keeps. */
const LOW_RANK_STARTS = 12;

/** The highest rank that a side of this size allows. For factors it is Ledermann's bound. */
function highestRank({ type }: ComponentOptions, size: number): number {
  if (type === "matrix-pca" || size === 1) return size;
  return type === "matrix-ppca" ? size - 1 : Math.floor(size + (1 - Math.sqrt(1 + 8 * size)) / 2);
}

function checkRanks(options: ComponentOptions, ranks: Ranks, labels: MatrixLabels): void {
  (["rows", "columns"] as const).forEach((side, s) => {
    const highest = highestRank(options, labels[side].length);
    if (ranks[s] <= highest) return;
    const size = plural(labels[side].length, sideNouns(options)[side]);
    const fix = highest > 0 ? `Give at most ${highest}.` : 'Factors need 3 or more: use "matrix-ppca".';
    throw new InputError(`In model.ranks: the rank ${ranks[s]} is too high for ${size}. ${fix}`);
  });
}

function checkDegrees(options: ComponentOptions): void {
  const { min, max } = degreeBounds(options);
  if (options.tails === "normal" && options.degreesOfFreedom !== undefined)
    throw new InputError(
      'In model.degreesOfFreedom: normal tails have none. Remove it, or use "tails": "t".',
    );
  if (min > max)
    throw new InputError(`In model.degreesOfFreedom: min (${min}) is above max (${max}). Swap them.`);
}

function problemOf({
  labels,
  units,
  unitOfRow,
}: Sample): Pick<RobustProblem<never>, "encoding" | "units" | "unitOfRow" | "warnings" | "features"> {
  return { encoding: labels, units, unitOfRow, warnings: [], features: () => [] };
}

function prepareComponents<Own extends ComponentOptions>(options: Own, table: Table): RobustProblem<Own> {
  checkDegrees(options);
  const pairs = new Map(rankPairs(options).map((ranks) => [ranks.join("x"), ranks]));
  // Low ranks can be fitted to fewer units than a full covariance needs.
  const forRanks = options.type === "matrix-pca" ? Infinity : Math.max(...[...pairs.values()].flat()) + 3;
  const sample = readSample(options, table, (rows, columns) =>
    Math.min(fewestMatrices(rows, columns), forRanks),
  );
  for (const ranks of pairs.values()) checkRanks(options, ranks, sample.labels);
  const structures = [...pairs.keys()];
  const fixed = options.tails === "normal" || typeof options.degreesOfFreedom === "number";
  return {
    ...problemOf(sample),
    starts: options.type === "matrix-pca" ? undefined : LOW_RANK_STARTS,
    options: fixed ? options : { ...options, degreesOfFreedom: degreeBounds(options) },
    candidates: structures.map((structure) => ({
      clusters: 1,
      inferred: false,
      ...(pairs.size > 1 && { structure }),
    })),
    build: ({ structure = structures[0] }, { heap }) =>
      new ComponentModel(options, sample, pairs.get(structure) as Ranks, heap),
  };
}

function prepareMmcd(options: MmcdOptions, table: Table): RobustProblem<MmcdOptions> {
  const sample = readSample(options, table, fewestMatrices);
  const subsetSize = subsetSizeOf(options, sample);
  return {
    ...problemOf(sample),
    options: { ...options, subsetSize },
    candidates: [{ clusters: 1, inferred: false }],
    build: (_, { heap }) => new MmcdModel(options, sample, subsetSize, heap),
  };
}

function robustFamily<Own extends Options, Written>(
  schema: z.ZodType<Own, Written>,
  prepare: (options: Own, table: Table) => RobustProblem<Own>,
): BlockFamily<Own, MatrixLabels, Estimates, Written> {
  return {
    schema,
    methods: () => ["em"],
    prepare,
    checkEstimates,
    scorer: (fitted, table, request) => new RobustScorer(fitted, table, request),
    simulation,
    views,
  };
}

/** Two-sided principal components under t, normal or matrix-T tails: RFPCA (Ma, Zhao and Wang 2021), FPCA and TPCA. */
export const matrixPca = robustFamily(pcaSchema, prepareComponents);
/** Bilinear probabilistic PCA, robust (Lu and Teng 2021) or normal. */
export const matrixPpca = robustFamily(ppcaSchema, prepareComponents);
/** Bilinear factor analysis, robust (Ma et al. 2024) or normal. */
export const matrixFactor = robustFamily(factorSchema, prepareComponents);
/** The matrix minimum covariance determinant (Mayrhofer, Radojičić and Filzmoser 2024). */
export const mmcd = robustFamily(mmcdSchema, prepareMmcd);
