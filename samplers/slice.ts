import type { Random } from "../core/random.ts";

const MOST_STEPS = 64;

/**
 * One update of a scalar by slice sampling, with stepping out and shrinkage (Neal 2003). `width` is a
 * guess at the scale and affects speed only. `logDensity` is −∞ outside the support.
 */
export function sliceStep(
  random: Random,
  current: number,
  width: number,
  logDensity: (x: number) => number,
  here = logDensity(current),
): number {
  const level = here - random.exponential();
  let left = current - width * random.uniform();
  let right = left + width;
  let stepsLeft = random.integer(MOST_STEPS);
  let stepsRight = MOST_STEPS - 1 - stepsLeft;
  while (stepsLeft-- > 0 && logDensity(left) > level) left -= width;
  while (stepsRight-- > 0 && logDensity(right) > level) right += width;
  for (let shrinks = 0; shrinks < 200; shrinks++) {
    const proposal = left + (right - left) * random.uniform();
    if (logDensity(proposal) > level) return proposal;
    if (proposal < current) left = proposal;
    else right = proposal;
  }
  return current;
}
