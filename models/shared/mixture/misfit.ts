import type { Mixture } from "../../../samplers/model.ts";
/** −Σᵢ log maxₖ pᵢₖ, which ICL adds twice to BIC. Each unit counts as often as its case weight says. */
export function misfitOf({ units, count, probabilities }: Mixture, caseWeights?: Float64Array): number {
  let total = 0;
  for (let i = 0; i < units; i++) {
    let largest = 0;
    for (let k = 0; k < count; k++) largest = Math.max(largest, probabilities[k * units + i]);
    total -= (caseWeights?.[i] ?? 1) * Math.log(largest);
  }
  return total;
}
