import { Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { Tree } from "../../core/tree-matrix.ts";

const rowOf = (tree, row) => [...tree.columns.subarray(tree.starts[row], tree.starts[row + 1])];
const holds = (tree, clique) =>
  clique.some((row) => clique.every((other) => rowOf(tree, row).includes(other)));
function dense(tree, entries) {
  const matrix = Matrix.zeros(tree.size, tree.size);
  for (const row of range(tree.size))
    for (const [k, column] of rowOf(tree, row).entries())
      matrix.set(row, column, entries[tree.starts[row] + k]);
  return matrix;
}

test("a hierarchy and a long chain get low trees that hold every clique", () => {
  const hierarchy = range(500).map((i) => [0, 1, 2 + 2 * i, 3 + 2 * i]);
  const chain = range(1000).map((i) => [0, i + 1, i + 2]);
  for (const [cliques, height] of [
    [hierarchy, 4],
    [chain, 14],
  ]) {
    const tree = new Tree(1002, cliques, 128);
    expect(tree.height).toBeLessThanOrEqual(height);
    expect(tree.complete && cliques.every((clique) => holds(tree, clique))).toBe(true);
  }
});

test("a tree that would be too high is cut short, and says so", () => {
  const tree = new Tree(30, [range(30)], 8);
  expect([tree.height, tree.complete, new Set(tree.order).size]).toEqual([8, false, 30]);
});

test.each([1, 2, 3])("the algebra is that of dense matrices, for graph %i", (seed) => {
  const random = new Random(seed);
  const cliques = range(18).map(() => [...new Set(range(2).map(() => Math.floor(20 * random.uniform())))]);
  const tree = new Tree(20, cliques, 128);
  const [a, b, out] = range(3).map(() => tree.identity().map((one) => one + random.uniform() / 2));
  const gap = (entries, expected) => dense(tree, entries).sub(expected).norm();
  tree.multiply(a, b, out);
  expect(gap(out, dense(tree, a).mmul(dense(tree, b)))).toBeLessThan(1e-12);
  tree.multiply(a, tree.inverse(a), out);
  expect(gap(out, Matrix.eye(20))).toBeLessThan(1e-12);
  tree.multiplyTransposed(a, a, out);
  tree.factorize(out, (square) => square);
  expect(gap(out, dense(tree, a))).toBeLessThan(1e-12);
});
