import { expect, test } from "vitest";
import { Random } from "../../core/random.ts";
import { LOG_2PI, logNormalCdf } from "../../core/special.ts";
import { TruncatedNormal } from "../../distributions/number/truncated-normal.ts";
import { assertClose, zScore } from "../support/statistics.ts";

test.each([
  [-Infinity, 0.3],
  [-0.1, 0.13],
  [-3.21, -2.5],
  [-8.9, -7.993],
  [-9, -8.5],
  [-Infinity, -40],
  [-40.01, -40],
])("(%f, %f] and its mirror image have the right probability and mean", (lower, upper) => {
  const logMass = logNormalCdf(upper) + Math.log1p(-Math.exp(logNormalCdf(lower) - logNormalCdf(upper)));
  const density = (x) => Math.exp(-0.5 * (x * x + LOG_2PI) - logMass);
  const random = new Random("truncated", upper);
  const normal = new TruncatedNormal();
  for (const sign of [1, -1]) {
    normal.restrict(...[sign * lower, sign * upper].sort((a, b) => a - b));
    assertClose(Math.log(normal.mass) + normal.logScale, logMass, { absolute: 1e-9 });
    const draws = Float64Array.from({ length: 5000 }, () => sign * normal.draw(random));
    expect(draws.every((x) => x >= lower && x <= upper)).toBe(true);
    expect(Math.abs(zScore(draws, density(lower) - density(upper)))).toBeLessThan(4);
  }
});
