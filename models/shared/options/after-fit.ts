import * as z from "zod";
import { MOST_CLUSTERS, MOST_DIMENSIONS } from "../../../core/limits.ts";
import { choice, count, options } from "../../../core/schema.ts";

const mergeMethod = choice(["modes", "stable", "entropy", "demp"]);
const projectMethod = choice(["gmmdr", "rsendv", "csendv"]);
const share = z.number().min(0).max(1);
const penalty = z.number().min(0);

export const mergeSettings = options({
  method: mergeMethod.default("modes"),
  threshold: z.number().min(0).optional(),
  clusters: count.max(MOST_CLUSTERS).optional(),
})
  .refine(
    ({ threshold, clusters }) => threshold === undefined || clusters === undefined,
    'give "threshold" or "clusters", not both.',
  )
  .refine(
    ({ method, threshold }) => method !== "stable" || threshold === undefined,
    'the method "stable" takes no threshold. Remove it, or use "modes".',
  );

export const projectSettings = options({
  method: projectMethod.default("gmmdr"),
  dimensions: count.max(MOST_DIMENSIONS).optional(),
  lambda: share.optional(),
  penalty: z.union([penalty, z.array(penalty).min(1)]).optional(),
  alpha: share.optional(),
})
  .refine(
    ({ method, penalty }) => method !== "gmmdr" || penalty === undefined,
    'a penalty needs the method "rsendv" or "csendv". Name one.',
  )
  .refine(
    ({ method, penalty }) => method === "csendv" || !Array.isArray(penalty),
    'only "csendv" takes a penalty for each direction. Give one number.',
  )
  .refine(
    ({ method, alpha }) => method === "rsendv" || alpha === undefined,
    'only the method "rsendv" takes "alpha". Remove it.',
  );

const error = 'give the name of a method, or an object with "method" and its settings.';
export const mergeOption = z.union([z.string().pipe(mergeMethod), mergeSettings], { error });
export const projectOption = z.union([z.string().pipe(projectMethod), projectSettings], { error });

export type MergeSettings = z.output<typeof mergeSettings>;
export type ProjectSettings = z.output<typeof projectSettings>;
