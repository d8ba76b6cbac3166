import type { Mixture } from "../../samplers/model.ts";
/** −Σᵢ log maxₖ pᵢₖ, which ICL adds twice to BIC. */
export function misfitOf({ units, count, probabilities }: Mixture): number {
  let total = 0;
  for (let i = 0; i < units; i++) {
    let largest = 0;
    for (let k = 0; k < count; k++) largest = Math.max(largest, probabilities[k * units + i]);
    total -= Math.log(largest);
  }
  return total;
}
