import { determinant, inverse, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { range, sum } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { at, Heap, withHeap } from "../../core/simd/heap.ts";
import { logSumExp } from "../../core/special.ts";
import { assertClose } from "../support/statistics.ts";

const heap = new Heap();
const { kernels } = heap;
const random = new Random(1);
const noise = (length, scale = 1) => heap.copyOf(range(length).map(() => scale * random.normal()));
const tight = { absolute: 1e-11 };
const COLUMNS = 8;

describe.each([1, 2, 7, 8, 531])("each kernel equals a plain loop on %i rows", (rows) => {
  const stride = rows + 3;
  const x = noise(COLUMNS * stride);
  const cell = (i, j) => x[j * stride + i];
  const weights = heap.copyOf(range(rows).map(() => random.uniform()));
  const overRows = (term) => sum(range(rows).map(term));

  test("exp and log, which write nothing past the end", () => {
    const [wide, out] = [noise(rows, 70), heap.floats(rows + 1)];
    kernels.expEach(at(wide), at(out), rows);
    assertClose(out, [...wide.map(Math.exp), 0], { relative: 1e-15 });
    kernels.logEach(at(out), at(out), rows);
    assertClose(out, [...wide, 0], { absolute: 1e-15, relative: 1e-15 });
  });

  test("Xβ, Xᵀw and XᵀWX", () => {
    const [beta, out, dots, gram] = [
      noise(COLUMNS),
      heap.floats(rows),
      heap.floats(COLUMNS),
      heap.floats(COLUMNS ** 2),
    ];
    kernels.combine(at(x), stride, COLUMNS, rows, at(beta), at(weights), at(out));
    assertClose(
      out,
      range(rows).map((i) => weights[i] + sum(beta.map((b, j) => b * cell(i, j)))),
      tight,
    );
    kernels.addDots(at(x), stride, COLUMNS, rows, at(weights), at(dots));
    assertClose(
      dots,
      range(COLUMNS).map((j) => overRows((i) => weights[i] * cell(i, j))),
      tight,
    );
    kernels.addGram(at(x), stride, COLUMNS, rows, at(weights), at(gram), COLUMNS);
    assertClose(
      gram,
      range(COLUMNS).flatMap((j) =>
        range(COLUMNS).map((k) => (k > j ? 0 : overRows((i) => weights[i] * cell(i, j) * cell(i, k)))),
      ),
      tight,
    );
    assertClose(kernels.sumOf(at(weights), rows), sum(weights), tight);
  });

  test("squared Mahalanobis distances", () => {
    const [center, factor, deviations, out] = [
      noise(COLUMNS),
      noise(COLUMNS ** 2),
      heap.floats(COLUMNS * rows),
      heap.floats(rows),
    ];
    kernels.centerColumns(at(x), stride, COLUMNS, rows, at(center), at(deviations), rows);
    for (const band of [1, COLUMNS]) {
      kernels.quadraticForms(at(deviations), rows, COLUMNS, rows, at(factor), band, 3, -0.5, at(out));
      const along = (i, j) =>
        sum(
          range(COLUMNS).map((k) =>
            k >= j && k < j + band ? factor[k * COLUMNS + j] * (cell(i, k) - center[k]) : 0,
          ),
        );
      assertClose(
        out,
        range(rows).map((i) => 3 - sum(range(COLUMNS).map((j) => along(i, j) ** 2)) / 2),
        tight,
      );
    }
  });

  test.each([1, 2, 3, 4, 5, 6, 7, 8])(
    "moments of %i columns about a center, with and without idle rows",
    (size) => {
      const count = Math.min(rows, 256);
      for (const least of [0, 0.1, 0.5, 1]) {
        const [center, sums] = [noise(size), heap.floats(size + size * size + 1)];
        const work = heap.floats((size + 2) * 264).fill(Number.NaN);
        kernels.addMoments(at(x), stride, size, count, at(weights), least, at(center), at(work), at(sums));
        const total = (term) => sum(range(count).map((i) => (weights[i] > least ? weights[i] * term(i) : 0)));
        const deviation = (i, j) => cell(i, j) - center[j];
        const first = range(size).map((a) => total((i) => deviation(i, a)));
        const second = range(size).flatMap((a) =>
          range(size).map((b) => (b > a ? 0 : total((i) => deviation(i, a) * deviation(i, b)))),
        );
        assertClose(sums, [...first, ...second, 0], tight);
      }
    },
  );

  test.each([1, 2, 5])("distances in %i columns, with the center subtracted after whitening", (size) => {
    const count = rows - (rows % 8);
    const [center, factor, shift, out] = [noise(size), noise(size ** 2), noise(size), heap.floats(count + 1)];
    kernels.whitenCenter(at(center), size, at(factor), at(shift));
    kernels.shiftedForms(at(x), stride, size, count, at(factor), at(shift), 3, -0.5, at(out));
    const along = (i, j) =>
      sum(range(size).map((k) => (k >= j ? factor[k * size + j] * (cell(i, k) - center[k]) : 0)));
    const plain = range(count).map((i) => 3 - sum(range(size).map((j) => along(i, j) ** 2)) / 2);
    assertClose(out, [...plain, 0], tight);
  });

  test("labels are those that `categorical` draws, even from probabilities that fall short of 1", () => {
    const shares = heap.copyOf(x.map((value) => Math.max(value, 0) / 2));
    const [uniforms, labels] = [heap.floats(rows), heap.integers(rows + 1).fill(-1)];
    const [bulk, single] = [new Random(2), new Random(2)];
    bulk.uniforms(uniforms, rows);
    kernels.pickLabels(at(shares), stride, COLUMNS, rows, at(uniforms), labels.byteOffset);
    expect([...labels]).toEqual([
      ...range(rows).map((i) => single.categorical(shares, COLUMNS, i, stride)),
      -1,
    ]);
    expect(bulk.state).toEqual(single.state);
  });

  test("softmax, far from zero", () => {
    const [logs, totals] = [heap.copyOf(x.map((value) => 30 * value - 1e4)), heap.floats(rows)];
    const byRow = (values) => range(rows).map((i) => range(COLUMNS).map((j) => values[j * stride + i]));
    const before = byRow(logs);
    kernels.softmaxRows(at(logs), stride, COLUMNS, rows, at(totals));
    assertClose(
      totals,
      before.map((row) => logSumExp(row)),
      tight,
    );
    assertClose(
      byRow(logs),
      before.map((row) => row.map((value) => Math.exp(value - logSumExp(row)))),
      tight,
    );
  });

  test("gathering, scattering and selecting", () => {
    const index = heap.integers(rows);
    index.set(range(rows).map(() => random.integer(rows)));
    const [out, sums] = [heap.floats(2 * rows), heap.floats(3 * rows)];
    kernels.gatherRows(at(x), stride, 2, rows, index.byteOffset, at(out), rows);
    assertClose(
      out,
      [0, 1].flatMap((j) => [...index].map((i) => cell(i, j))),
      {},
    );
    kernels.addGathered(at(x), index.byteOffset, at(weights), at(weights), at(out), rows);
    assertClose(
      out.subarray(0, rows),
      [...index].map((i, row) => weights[row] * (1 + x[i])),
      tight,
    );
    kernels.sumThreeByUnit(at(x), stride, index.byteOffset, rows, at(sums), rows);
    kernels.addScattered(at(x), index.byteOffset, at(sums), rows);
    assertClose(
      sums,
      [0, 1, 2].flatMap((j) =>
        range(rows).map((unit) => (j === 0 ? 2 : 1) * overRows((i) => (index[i] === unit ? cell(i, j) : 0))),
      ),
      tight,
    );
    const kept = kernels.selectRows(at(weights), rows, 0.5, index.byteOffset, at(out));
    expect([...index.subarray(0, kept)]).toEqual(range(rows).filter((i) => weights[i] > 0.5));
  });
});

test("softmax passes on a NaN", () => {
  const [logs, total] = [heap.copyOf([0, Number.NaN]), heap.floats(1)];
  kernels.softmaxRows(at(logs), 1, 2, 1, at(total));
  expect(total[0]).toBeNaN();
});

test("arrays outlive the heap's growth, and reused memory is zero", () => {
  withHeap((own) => {
    const early = own.copyOf([1, 2, 3]);
    own.floats(1e6).fill(7);
    expect(own.kernels.sumOf(at(early), 3)).toBe(6);
  });
  expect(withHeap((own) => sum(own.floats(2e6)))).toBe(0);
});

test.each([0, 1, 4])("sweeping inverts and solves a matrix of size %i for each row", (size) => {
  const [rows, stride] = [37, 40];
  const entries = range(size + 1).flatMap((i) => range(i + 1).map((j) => [i, j]));
  const matrices = range(rows).map(() => {
    const root = Matrix.rand(size + 1, size + 3, { random: () => random.normal() });
    return root.mmul(root.transpose());
  });
  const [columns, logs] = [heap.floats(entries.length * stride), heap.floats(stride)];
  for (const [e, [i, j]] of entries.entries())
    columns.set(
      matrices.map((matrix) => matrix.get(i, j)),
      e * stride,
    );
  if (size > 0) columns[rows - 1] = -1;
  kernels.sweepEach(at(columns), stride, size + 1, rows, at(logs));
  expect(logs[rows - 1]).toBe(size > 0 ? Number.NaN : 0);
  matrices.slice(0, -1).forEach((matrix, row) => {
    // With the last pivot swept too, the result would be minus the inverse. This undoes that pivot.
    const whole = inverse(matrix);
    const last = (i) => whole.get(size, i) / whole.get(size, size);
    const expected = entries.map(([i, j]) => {
      if (i < size) return last(i) * whole.get(size, j) - whole.get(i, j);
      return j < size ? -last(j) : 1 / whole.get(size, size);
    });
    assertClose(
      entries.map((_, e) => columns[e * stride + row]),
      expected,
      tight,
    );
    assertClose(logs[row], Math.log(determinant(matrix) * whole.get(size, size)), tight);
  });
});
