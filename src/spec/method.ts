import * as z from "zod";
import { choice, columnName, count, options } from "../../core/schema.ts";

const givenStart = {
  labels: z
    .union([columnName, z.array(z.union([z.string(), z.number()]))], {
      error: "give the name of a column, or a list with one label for each unit.",
    })
    .optional(),
  parameters: z.record(z.string(), z.unknown()).optional(),
  clusters: count.optional(),
};

const justOne = (given: object): boolean => Object.keys(given).length === 1;
const start = options(givenStart).refine(justOne, 'give just one of "labels", "parameters" and "clusters".');
const chainStart = options({ ...givenStart, method: choice(["vb"]).optional() }).refine(
  justOne,
  'give just one of "labels", "parameters", "clusters" and "method".',
);

const checks = z.boolean().default(true);

const mcmc = options({
  type: z.literal("mcmc"),
  chains: count.max(1000).default(4),
  warmup: z.int().min(0).default(1000),
  draws: count.optional(),
  thin: count.default(1),
  keep: z.array(z.string().min(1)).optional(),
  select: choice(["auto", "bic", "waic", "dic"]).default("auto"),
  start: chainStart.optional(),
  checks,
});

const optimizing = {
  starts: count.max(100_000).optional(),
  maxIterations: z.int().min(0).default(2000),
  start: start.optional(),
  checks,
};

const em = options({
  type: z.literal("em"),
  ...optimizing,
  tolerance: z.number().min(0).default(1e-6),
  select: choice(["auto", "bic", "icl"]).default("auto"),
  accelerate: z.boolean().default(true),
  bootstrap: count.max(100_000).optional(),
});

const vb = options({
  type: z.literal("vb"),
  ...optimizing,
  maxIterations: count.default(2000),
  tolerance: z.number().min(0).default(1e-8),
  select: choice(["auto", "evidence", "dic"]).default("auto"),
  accelerate: z.boolean().default(false),
});

const mcem = options({
  type: z.literal("mcem"),
  ...optimizing,
  warmup: z.int().min(0).default(100),
  averaging: count.default(100),
  tolerance: z.number().min(0).default(1e-6),
  select: choice(["auto", "bic", "icl"]).default("auto"),
});

const sketch = options({
  type: z.literal("sketch"),
  rows: count.max(10_000_000).optional(),
  buckets: count.optional(),
  iterations: count.optional(),
  select: z.never({ error: "a sketch fits one model. Remove it." }).optional(),
  start: z.never({ error: "a sketch finds its own start. Remove it." }).optional(),
  checks,
});

/** The options of each engine. */
export const METHODS = { mcmc, em, vb, mcem, sketch };

export type OptimizingMethod = z.output<typeof em | typeof vb | typeof mcem>;
export type Method = z.output<(typeof METHODS)[keyof typeof METHODS]>;
export type McmcMethod = z.output<typeof mcmc>;
export type StartOptions = z.output<typeof start>;
