import { determinant, Matrix, solve } from "ml-matrix";
import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { ArrowNormal } from "../../priors/arrow-normal.ts";
import { assertClose } from "../support/statistics.ts";

test("it has the mean and determinant of the dense normal over all clusters", () => {
  const random = new Random(1);
  const isOwn = [true, false, true, true, false];
  const normal = new ArrowNormal(isOwn, 3);
  const [precision, linear] = [Matrix.zeros(11, 11), Matrix.zeros(11, 1)];
  for (const k of range(3)) {
    const place = [2 + 3 * k, 0, 3 + 3 * k, 4 + 3 * k, 1];
    const root = Matrix.rand(5, 7, { random: () => random.normal() });
    const [block, terms] = [root.mmul(root.transpose()), range(5).map(() => random.normal())];
    for (const i of range(5)) {
      linear.set(place[i], 0, linear.get(place[i], 0) + terms[i]);
      for (const j of range(5))
        precision.set(place[i], place[j], precision.get(place[i], place[j]) + block.get(i, j));
    }
    expect(normal.add(k, Float64Array.from(terms), Float64Array.from(block.to1DArray()))).toBe(true);
  }
  normal.shared.factorize();
  const shared = new Float64Array(2);
  normal.shared.mean(shared);
  const own = range(3).flatMap((k) => {
    const mean = new Float64Array(3);
    normal.ownGiven(k, shared).mean(mean);
    return [...mean];
  });
  assertClose([...shared, ...own], solve(precision, linear).to1DArray(), { absolute: 1e-10 });
  assertClose(normal.logDeterminant(3), Math.log(determinant(precision)), { absolute: 1e-10 });
});
