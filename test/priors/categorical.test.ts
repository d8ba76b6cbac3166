import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { withHeap } from "../../core/simd/heap.ts";
import { Labels } from "../../priors/categorical.ts";

test.each([[[0.7, 0.3]], [[0.5, 0.3, 0.2, 0]], [[1, 0]]])(
  "switching keeps the probabilities %j, and changes more labels than a draw",
  (p) => {
    const units = 20_000;
    withHeap((heap) => {
      const [labels, random] = [new Labels(heap, units, p.length), new Random(`${p}`)];
      for (const [k, share] of p.entries()) labels.probabilities.fill(share, k * units);
      labels.draw(random, p.length);
      const before = labels.values.slice();
      labels.switch(random, p.length);
      for (const k of range(p.length)) {
        const share = labels.values.filter((label) => label === k).length / units;
        expect(Math.abs(share - p[k])).toBeLessThanOrEqual(4 * Math.sqrt((p[k] * (1 - p[k])) / units));
      }
      const changed = before.filter((label, i) => label !== labels.values[i]).length / units;
      expect(changed).toBeGreaterThanOrEqual(p.reduce((total, share) => total + share * (1 - share), 0));
    });
  },
);
