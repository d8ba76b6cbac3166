import type { Random } from "../core/random.ts";
import type { Sweep } from "../priors/conditional.ts";

const HUMP = 0.95;
const TARGET_ACCEPTANCE = 0.3;

/**
 * A symmetric step of variance 1 for a random walk in one dimension: one of two narrow normals, at ±0.95. It wastes no
 * proposals on tiny moves, and so gains about 1.6 times the effective draws of a normal step (Yang and Rodríguez 2013).
 */
export function bactrianStep(random: Random): number {
  return (random.uniform() < 0.5 ? HUMP : -HUMP) + Math.sqrt(1 - HUMP * HUMP) * random.normal();
}

/** One Robbins–Monro step of such a walk's width towards its best acceptance rate. */
export function tunedWidth(width: number, acceptance: number, { age }: Sweep): number {
  return width * Math.exp((acceptance - TARGET_ACCEPTANCE) / Math.sqrt(age + 10));
}
