import { range } from "../../../core/arrays.ts";

/** out −= a · b, unit by unit. */
function subtractProducts(out: Float64Array, a: Float64Array, b: Float64Array): void {
  for (let i = 0; i < out.length; i++) out[i] -= a[i] * b[i];
}

function multiplyBy(out: Float64Array, factors: Float64Array): void {
  for (let i = 0; i < out.length; i++) out[i] *= factors[i];
}

/** A small positive definite matrix for each unit. Each entry is a column of units, so that the loops are long. */
export class UnitFactors {
  /** The lower triangle, by row. `factorize` leaves the Cholesky factor L there, with the reciprocal of its diagonal. */
  readonly entries: readonly (readonly Float64Array[])[];

  constructor(size: number, units: number) {
    this.entries = range(size).map((a) => range(a + 1).map(() => new Float64Array(units)));
  }

  /** A matrix that is not positive definite gets NaN. */
  factorize(): void {
    const { entries } = this;
    for (let a = 0; a < entries.length; a++) {
      for (let b = 0; b <= a; b++) {
        const entry = entries[a][b];
        for (let c = 0; c < b; c++) subtractProducts(entry, entries[a][c], entries[b][c]);
        if (b < a) multiplyBy(entry, entries[b][b]);
        else for (let i = 0; i < entry.length; i++) entry[i] = 1 / Math.sqrt(entry[i]);
      }
    }
  }

  /** x ← L⁻¹x, for columns x that are 0 before the `first`. */
  solveLower(x: readonly Float64Array[], first = 0): void {
    const { entries } = this;
    for (let a = first; a < entries.length; a++) {
      for (let b = first; b < a; b++) subtractProducts(x[a], entries[a][b], x[b]);
      multiplyBy(x[a], entries[a][a]);
    }
  }

  /** x ← L⁻ᵀx, from the `first` column on. */
  solveUpper(x: readonly Float64Array[], first = 0): void {
    const { entries } = this;
    for (let a = entries.length - 1; a >= first; a--) {
      for (let b = a + 1; b < entries.length; b++) subtractProducts(x[a], entries[b][a], x[b]);
      multiplyBy(x[a], entries[a][a]);
    }
  }

  /** out = −½ log |L Lᵀ|. */
  writeLogScales(out: Float64Array): void {
    out.fill(1);
    for (let a = 0; a < this.entries.length; a++) multiplyBy(out, this.entries[a][a]);
    for (let i = 0; i < out.length; i++) out[i] = Math.log(out[i]);
  }
}
