// Many small symmetric matrices at once: one for each row, with a column for each entry of the lower triangle.
import { add, all, log, mul, one, pick, sub } from "./lanes";

/** The address of the column of entry (i, j). */
// @inline
function columnOf(matrices: usize, step: usize, i: i32, j: i32): usize {
  const row = max(i, j);
  return matrices + <usize>(((row * (row + 1)) >> 1) + min(i, j)) * step;
}

/** Rows handled at a time, so that their matrices stay in the first-level cache. */
const BLOCK: usize = 32 * 8;

function sweepBlock(matrices: usize, step: usize, size: i32, pivot: i32, bytes: usize, logs: usize): void {
  const corner = columnOf(matrices, step, pivot, pivot);
  for (let r: usize = 0; r < bytes; r += 16) {
    const value = v128.load(corner + r);
    v128.store(logs + r, pick(f64x2.gt(value, all(0)), add(v128.load(logs + r), log(value)), all(NaN)));
    v128.store(corner + r, f64x2.div(f64x2.neg(one()), value));
  }
  for (let r: usize = 0; r < bytes; r += 64) {
    // Going up, row i's entry in the pivot's column is scaled only when no later row needs it.
    for (let i = size - 1; i >= 0; i--) {
      if (i === pivot) continue;
      const own = columnOf(matrices, step, i, pivot) + r;
      const a = f64x2.neg(mul(v128.load(own), v128.load(corner + r)));
      const b = f64x2.neg(mul(v128.load(own, 16), v128.load(corner + r, 16)));
      const c = f64x2.neg(mul(v128.load(own, 32), v128.load(corner + r, 32)));
      const d = f64x2.neg(mul(v128.load(own, 48), v128.load(corner + r, 48)));
      let target = columnOf(matrices, step, i, 0) + r;
      let other = columnOf(matrices, step, pivot, 0) + r;
      for (let j = 0; j <= i; j++, target += step, other += j > pivot ? <usize>j * step : step) {
        if (j === pivot) continue;
        v128.store(target, sub(v128.load(target), mul(a, v128.load(other))));
        v128.store(target, sub(v128.load(target, 16), mul(b, v128.load(other, 16))), 16);
        v128.store(target, sub(v128.load(target, 32), mul(c, v128.load(other, 32))), 32);
        v128.store(target, sub(v128.load(target, 48), mul(d, v128.load(other, 48))), 48);
      }
      v128.store(own, a);
      v128.store(own, b, 16);
      v128.store(own, c, 32);
      v128.store(own, d, 48);
    }
  }
}

/**
 * The sweep operator on all but the last row and column of each matrix:
 *
 *   [P h; hᵀ c]  becomes  [−P⁻¹  P⁻¹h; hᵀP⁻¹  c − hᵀP⁻¹h]
 *
 * Adds log |P| to `logs`, or NaN where P is not positive definite. The columns need room for `rows` rounded up to 8.
 */
export function sweepEach(matrices: usize, stride: i32, size: i32, rows: i32, logs: usize): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>((rows + 7) & ~7)) << 3;
  for (let from: usize = 0; from < end; from += BLOCK) {
    for (let pivot = 0; pivot < size - 1; pivot++)
      sweepBlock(matrices + from, step, size, pivot, min(BLOCK, end - from), logs + from);
  }
}
