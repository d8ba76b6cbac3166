// Loops over a block of matrices, stored as one column of numbers per cell. `rows` is a multiple of 8.
import { all, madd, mul, sub } from "./lanes";

/** out[i, j] = scale[i] · (X[index[i], j] − center[j]), with 32-bit indices. `center` is read `centerStride` apart. */
export function gatherDeviations(
  x: usize,
  stride: i32,
  columns: i32,
  rows: i32,
  index: usize,
  scale: usize,
  center: usize,
  centerStride: i32,
  out: usize,
  outStride: i32,
): void {
  const end = (<usize>rows) << 3;
  for (let j = 0; j < columns; j++) {
    const value = v128.load64_splat(center);
    for (let i: usize = 0; i < end; i += 16) {
      const first = v128.load64_splat(x + ((<usize>load<i32>(index + (i >> 1))) << 3));
      const pair = v128.load_lane<f64>(x + ((<usize>load<i32>(index + (i >> 1), 4)) << 3), first, 1);
      v128.store(out + i, mul(v128.load(scale + i), sub(pair, value)));
    }
    x += (<usize>stride) << 3;
    center += (<usize>centerStride) << 3;
    out += (<usize>outStride) << 3;
  }
}

/** X ← X L in place, for a lower triangular L stored row by row. */
export function multiplyByLower(x: usize, stride: i32, columns: i32, rows: i32, factor: usize): void {
  const step = (<usize>stride) << 3;
  const down = (<usize>columns) << 3;
  const last = factor + down * <usize>columns;
  for (let i: usize = 0; i < (<usize>rows) << 3; i += 64) {
    let first = x + i;
    let diagonal = factor;
    // Two columns of the product at a time, so that each load serves both.
    for (let j = 0; j < columns; j += 2, first += 2 * step, diagonal += 2 * (down + 8)) {
      const lead = v128.load64_splat(diagonal);
      let a0 = mul(lead, v128.load(first));
      let a1 = mul(lead, v128.load(first, 16));
      let a2 = mul(lead, v128.load(first, 32));
      let a3 = mul(lead, v128.load(first, 48));
      let b0 = all(0);
      let b1 = b0;
      let b2 = b0;
      let b3 = b0;
      for (let entry = diagonal + down, column = first + step; entry < last; entry += down, column += step) {
        const left = v128.load64_splat(entry);
        const right = v128.load64_splat(entry, 8);
        let value = v128.load(column);
        a0 = madd(a0, left, value);
        b0 = madd(b0, right, value);
        value = v128.load(column, 16);
        a1 = madd(a1, left, value);
        b1 = madd(b1, right, value);
        value = v128.load(column, 32);
        a2 = madd(a2, left, value);
        b2 = madd(b2, right, value);
        value = v128.load(column, 48);
        a3 = madd(a3, left, value);
        b3 = madd(b3, right, value);
      }
      v128.store(first, a0);
      v128.store(first, a1, 16);
      v128.store(first, a2, 32);
      v128.store(first, a3, 48);
      if (j + 1 === columns) break;
      v128.store(first + step, b0);
      v128.store(first + step, b1, 16);
      v128.store(first + step, b2, 32);
      v128.store(first + step, b3, 48);
    }
  }
}
