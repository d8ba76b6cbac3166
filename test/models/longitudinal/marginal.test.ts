import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { withHeap } from "../../../core/simd/heap.ts";
import { Team } from "../../../core/team.ts";
import { preparePanel } from "../../../models/longitudinal/data.ts";
import { schema } from "../../../models/longitudinal/options.ts";
import { LongitudinalSampler } from "../../../models/longitudinal/sampler/model.ts";
import { Chain } from "../../../samplers/mcmc.ts";
import { toTable } from "../../../tables/input.ts";

const UNITS = 150;
const WARMUP = 600;

/** Two groups whose levels are `gap` apart, fitted with the random effects `effects`. */
function chainsOf(gap, effects, use) {
  const random = new Random("marginal");
  const rows = range(UNITS).flatMap((id) => {
    const level = gap * (id % 2) + random.normal();
    return range(3).map((t) => ({ id, t, y: level + 0.3 * random.normal() }));
  });
  const outcomes = { y: { family: "normal", perCluster: "t", random: effects } };
  const data = preparePanel(
    schema.parse({ type: "longitudinal", unit: "id", clusters: 2, outcomes }),
    toTable(rows),
  );
  const start = () => ({ labels: Int32Array.from(range(UNITS), (i) => i % 2) });
  const plan = {
    seed: 1,
    stream: [0],
    warmup: WARMUP,
    thin: 1000,
    pilots: 1,
    inferred: false,
    width: () => 0,
    start,
  };
  const advance = (sweeps, checkpoint?) =>
    withHeap((heap) => {
      const model = new LongitudinalSampler(
        data,
        { clusters: 2, inferred: false },
        { heap, team: new Team() },
      );
      const chain = new Chain(model, plan, checkpoint);
      chain.advance(sweeps);
      return chain.checkpoint();
    });
  use(advance);
}

const moves = ({ model }) => model["marginal.decision"][1];

test("clusters that are far apart are spared the marginal move", () => {
  chainsOf(20, "1", (advance) => expect(moves(advance(WARMUP))).toBe(0));
});

test("overlapping clusters get it, and resume to the byte", () => {
  chainsOf(1.5, "1 + t", (advance) => {
    const whole = advance(640);
    expect(moves(whole)).toBeGreaterThan(30);
    expect(range(8).reduce((checkpoint, part) => advance(80 * (part + 1), checkpoint), undefined)).toEqual(
      whole,
    );
  });
});
