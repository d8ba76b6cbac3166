import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { fit } from "../../support/run.ts";
import { modelOf, rows, UNITS } from "./two-groups.ts";

test.each([
  ["logit", 12],
  ["probit", 6],
])(
  "a %s state with an sd of %i, which seldom changes, opens no cluster and draws a warning",
  async (link, sd) => {
    const random = new Random("states");
    const own = range(UNITS).map(() => sd * random.normal());
    const data = rows.map((row) => ({ ...row, state: Number(own[row.id] + row.t + random.normal() > 0) }));
    const outcomes = {
      normal: { family: "normal", perCluster: "t" },
      state: { family: "binary", link, perCluster: "t" },
    };
    const model = { ...modelOf({ outcomes }), clusters: { max: 4 } };
    const result = await fit({ model, method: { type: "vb", starts: 2 } }, data);
    expect([result.clusters, result.verdict.ok]).toEqual([2, true]);
    expect(result.warnings.join()).toMatch(/Units differ widely in "state"/);
    expect(result.warnings.join()).not.toMatch(/no steady/);
  },
);
