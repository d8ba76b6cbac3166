import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { Heap } from "../../core/simd/heap.ts";
import { alignChains, Relabeler } from "../../samplers/relabel.ts";
import { assertClose } from "../support/statistics.ts";

const UNITS = 12;
const column = (groupOf, k) => range(UNITS).map((i) => (groupOf(i) === k ? 0.8 : 0.1));
const bySize = (i) => (i < 6 ? 0 : i < 10 ? 1 : 2);
const probabilitiesIn = (order, groupOf = bySize) =>
  Float64Array.from(order.flatMap((k) => column(groupOf, k)));

test("labels that switch at every draw are put back", () => {
  const random = new Random(1);
  const relabeler = new Relabeler(new Heap(), UNITS, 3);
  const shown = range(50).map(() => {
    const order = random.shuffle(range(3));
    return Array.from(
      relabeler.match({ probabilities: probabilitiesIn(order) }, Int32Array.of(0, 1, 2)),
      (k) => order[k],
    );
  });
  expect(new Set(shown.map(String)).size).toBe(1);
});

test("chains are aligned, and clusters numbered by decreasing size", () => {
  const { orders, probabilities, disagreement } = alignChains(
    [probabilitiesIn([2, 0, 1]), probabilitiesIn([1, 2, 0])],
    UNITS,
    3,
  );
  expect(orders).toEqual([
    [1, 2, 0],
    [2, 0, 1],
  ]);
  assertClose(probabilities, probabilitiesIn([0, 1, 2]), { absolute: 1e-12 });
  expect(disagreement).toBe(0);
});

test("chains with different partitions disagree", () => {
  expect(
    alignChains([probabilitiesIn([0, 1, 2]), probabilitiesIn([0, 1, 2], (i) => i % 3)], UNITS, 3)
      .disagreement,
  ).toBeGreaterThan(0.3);
});
