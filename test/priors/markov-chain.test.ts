import { expect, test } from "vitest";
import { argmax, range, sum } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { withHeap } from "../../core/simd/heap.ts";
import { drawWeights } from "../../models/shared/mixture/prior-draws.ts";
import { likeliestPaths, MarkovChain, StatePaths } from "../../priors/markov-chain.ts";
import { assertClose } from "../support/statistics.ts";

const STATES = 3;

/** One unit's chain and densities at random, and the joint probability of each of its paths. */
function enumerated(visits: number, leaving: boolean) {
  const random = new Random(visits);
  const chain = new MarkovChain(STATES, leaving);
  for (const j of range(STATES + 1))
    chain.setRow(j, drawWeights(random, j < STATES ? chain.width : STATES, 1));
  const logDensities = Float64Array.from(range(STATES * visits), () => random.normal());
  const step = (j: number, k: number) => chain.probabilities[j * chain.width + k];
  const paths = range(STATES ** visits).map((code) =>
    range(visits).map((t) => Math.floor(code / STATES ** t) % STATES),
  );
  const joints = paths.map((path) =>
    path.reduce(
      (joint, k, t) => joint * step(path[t - 1] ?? STATES, k) * Math.exp(logDensities[k * visits + t]),
      leaving ? step(path.at(-1), STATES) : 1,
    ),
  );
  const chance = (count) => sum(paths.map((path, p) => Number(count(path)) * joints[p])) / sum(joints);
  return {
    chain,
    logDensities,
    paths,
    joints,
    chance,
    series: { first: Int32Array.of(0, visits), leaves: leaving ? Uint8Array.of(1) : undefined },
  };
}

test.each([
  [1, false],
  [1, true],
  [5, false],
  [4, true],
])("the pass agrees with the sum over all paths (%d visits, dropout %s)", (visits, leaving) =>
  withHeap((heap) => {
    const { chain, logDensities, paths, joints, chance, series } = enumerated(visits, leaving);
    const hidden = new StatePaths(heap, series, chain);
    hidden.probabilities.set(logDensities);
    assertClose(hidden.filter(), Math.log(sum(joints)), { absolute: 1e-12 });
    hidden.smooth();
    for (const j of range(STATES)) {
      for (const t of range(visits))
        assertClose(
          hidden.probabilities[j * visits + t],
          chance((path) => path[t] === j),
          { absolute: 1e-12 },
        );
      for (const k of range(chain.width)) {
        const steps = chance(
          (path) => path.filter((state, t) => state === j && (path[t + 1] ?? STATES) === k).length,
        );
        assertClose(chain.counts[j * chain.width + k], steps, { absolute: 1e-12 });
      }
    }
    expect([...likeliestPaths(series, logDensities, chain.probabilities.map(Math.log))]).toEqual(
      paths[argmax(joints)],
    );
  }),
);

test("backward sampling draws each path with its probability", () =>
  withHeap((heap) => {
    const { chain, logDensities, joints, series } = enumerated(3, true);
    const hidden = new StatePaths(heap, series, chain);
    hidden.probabilities.set(logDensities);
    hidden.filter();
    const [random, path, seen, draws] = [new Random(1), new Int32Array(3), joints.map(() => 0), 50_000];
    for (let draw = 0; draw < draws; draw++) {
      hidden.draw(random, path);
      seen[path[0] + 3 * path[1] + 9 * path[2]]++;
    }
    for (const [p, joint] of joints.entries()) {
      const expected = (draws * joint) / sum(joints);
      expect(Math.abs(seen[p] - expected)).toBeLessThan(4 * Math.sqrt(expected) + 1);
    }
  }));

test("10,000 visits of tiny density do not underflow", () =>
  withHeap((heap) => {
    const chain = new MarkovChain(2, false);
    for (const j of range(3)) chain.setRow(j, [0.25, 0.75]);
    const hidden = new StatePaths(heap, { first: Int32Array.of(0, 10_000) }, chain);
    hidden.probabilities.fill(-2000).fill(-2000 + Math.log(3), 0, 10_000);
    assertClose(hidden.filter(), 10_000 * (Math.log(1.5) - 2000), { relative: 1e-12 });
    hidden.smooth();
    assertClose(
      hidden.probabilities,
      range(20_000).map(() => 0.5),
      { absolute: 1e-9 },
    );
  }));
