import * as z from "zod";
import { MOST_DIMENSIONS } from "../../core/limits.ts";
import { choice, count, options, positive } from "../../core/schema.ts";
import { matrixOptions } from "../../tables/matrices.ts";

const rank = count.max(MOST_DIMENSIONS);
const pair = z.tuple([rank, rank]);
const ranks = z.union([pair, z.array(pair).min(1)], {
  error: "give the ranks of the rows and the columns, such as [2, 3], or a list of such pairs.",
});
const degreesOfFreedom = z.union(
  [
    positive.max(1e6),
    z.literal("free"),
    options({ min: positive.optional(), max: positive.max(1e6).optional() }),
  ],
  {
    error: 'give a number, "free", or bounds for the estimate such as { "min": 2.01 }.',
  },
);
const common = { ...matrixOptions, outlierQuantile: z.number().min(0.5).lt(1).default(0.975) };
const heavyTailed = { ...common, degreesOfFreedom: degreesOfFreedom.optional() };
const lowRank = { ...heavyTailed, ranks, tails: choice(["t", "normal"]).default("t") };

export const pcaSchema = options({
  type: z.literal("matrix-pca"),
  ...heavyTailed,
  ranks: z.tuple([rank, rank], { error: "give the ranks of the rows and the columns, such as [2, 3]." }),
  tails: choice(["t", "normal", "wishart-t"]).default("t"),
});
export const ppcaSchema = options({ type: z.literal("matrix-ppca"), ...lowRank });
export const factorSchema = options({ type: z.literal("matrix-factor"), ...lowRank });
export const mmcdSchema = options({
  type: z.literal("mmcd"),
  ...common,
  subsetSize: positive.optional(),
  subsets: count.max(1_000_000).default(500),
  subset: z.array(z.union([z.string(), z.number()])).optional(),
});

export type ComponentOptions = z.output<typeof pcaSchema | typeof ppcaSchema | typeof factorSchema>;
export type MmcdOptions = z.output<typeof mmcdSchema>;
export type Options = ComponentOptions | MmcdOptions;
export type Ranks = readonly [rows: number, columns: number];

export function rankPairs({ ranks }: ComponentOptions): Ranks[] {
  return Array.isArray(ranks[0]) ? (ranks as Ranks[]) : [ranks as Ranks];
}

export function tailsOf(model: Options): ComponentOptions["tails"] {
  return model.type === "mmcd" ? "normal" : model.tails;
}

/** The interval that ν is sought in. It is a point when ν is given. */
export function degreeBounds({ degreesOfFreedom: given }: ComponentOptions): { min: number; max: number } {
  if (typeof given === "number") return { min: given, max: given };
  const bounds = given === "free" ? undefined : given;
  return { min: bounds?.min ?? 0.05, max: bounds?.max ?? 1000 };
}
