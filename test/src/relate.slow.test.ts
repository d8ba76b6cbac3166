import { expect, test } from "vitest";
import { DESIGNS, threeStepStudy } from "../support/three-step.ts";

test.each(["latent-class", "longitudinal"])(
  "after a %s fit, relate is unbiased and its intervals cover",
  async (name) => {
    const { figures, entropy, carried } = await threeStepStudy(DESIGNS[name], {
      units: 600,
      replicates: 300,
      method: { starts: 2 },
    });
    console.log(name, "entropy", entropy);
    console.table(figures);
    expect(Math.abs(entropy - 0.6)).toBeLessThan(0.05);
    expect(carried).toBe(1);
    for (const { name, bias, naiveBias, coverage } of figures) {
      expect(Math.abs(bias), name).toBeLessThan(Math.abs(naiveBias) / 4);
      expect(coverage, name).toBeGreaterThanOrEqual(0.9);
      expect(coverage, name).toBeLessThanOrEqual(0.98);
    }
  },
);
