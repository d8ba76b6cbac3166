import { expect, test } from "vitest";
import { fit } from "../../support/run.ts";
import { drawRows, FLEXIBLE, FROM_TRUTH } from "./flexible-families.ts";

test.each(Object.keys(FLEXIBLE))(
  "%s: default starts end as high as a start from the true classes",
  async (name) => {
    const { model } = FLEXIBLE[name];
    for (const seed of [11, 12, 13]) {
      const rows = await drawRows(name, 400, seed);
      const [blind, told] = [await fit({ model }, rows), await fit({ model, method: FROM_TRUTH }, rows)];
      expect(blind.criteria.logLik, `seed ${seed}`).toBeGreaterThan(
        told.criteria.logLik - (name.endsWith("laplace") ? 5 : 1),
      );
    }
  },
);
