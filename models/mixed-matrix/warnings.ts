import { argmax, range } from "../../core/arrays.ts";
import { listOf, quote } from "../../core/errors.ts";
import type { LatentData } from "./data.ts";

/** Where a cluster shows too little of a discrete outcome to fix its latent mean or scale. */
export function sparseLevelWarnings(
  { outcomes, observations, times, units }: LatentData,
  order: readonly number[],
  membershipsOf: (unit: number) => number[],
): string[] {
  const likeliest = range(units.length).map((i) => argmax(membershipsOf(i)));
  const advice = 'Read its "profiles" instead.';
  return order.flatMap((component, k) =>
    outcomes.flatMap(({ name, family, levels }, j) => {
      if (family === "normal") return [];
      const seen = range(times).map((t) => {
        const values = observations.cells[j * times + t];
        return new Set(values.filter((value, i) => likeliest[i] === component && !Number.isNaN(value)));
      });
      const isLoose = (values: Set<number>): boolean =>
        family === "poisson"
          ? [...values].every((y) => y === 0)
          : values.size < (family === "nominal" ? levels.length : 2);
      const loose = observations.labels.columns.filter((_, t) => isLoose(seen[t]));
      const subject = `In cluster ${k + 1}, ${quote(name)}`;
      if (loose.length > 0) {
        const shows = { poisson: "no count above 0", nominal: "not all of its levels" }[family as string];
        return [
          `${subject} shows ${shows ?? "only one level"} at time ${listOf(loose)}, so the data do not fix its latent mean there. ${advice}`,
        ];
      }
      if (family !== "ordinal" || levels.length < 3 || seen.some(({ size }) => size > 2)) return [];
      return [
        `${subject} shows only two levels at each time, so its latent mean and variance trade off. ${advice}`,
      ];
    }),
  );
}
