import { range } from "../../core/arrays.ts";
import { addOuter, cholesky, dot, identity, solveCholesky } from "../../core/dense.ts";
import { firstDependent } from "../../core/moments.ts";
import type { GlmResponse } from "./response.ts";
import type { Pause, StoredRows } from "./rows.ts";
import { predictorAt } from "./sketch.ts";

/** A row is settled if its mean is this close to a response at the end of its range. */
const SETTLED = 0.01;
const RIDGE = 1e-10;
/** A change in η below this share of the largest counts as none. */
const ROUNDING = 1e-5;

/** Rows that a combination of the terms predicts without error. */
export interface Separation {
  readonly terms: readonly string[];
  readonly rows: number;
}

/**
 * The maximum is infinite if some direction d has sᵢ xᵢᵀd ≥ 0 in every row and > 0 in one, where s is the side on which
 * the response ends its range, and xᵢᵀd = 0 where it ends none (Albert and Anderson 1984). Each term is tried, and then the
 * part of the coefficients that the unsettled rows leave free. Every row is then checked, so a find is a proof.
 */
export async function separationOf(
  stored: StoredRows,
  law: GlmResponse,
  fit: { readonly coefficients: Float64Array; readonly terms: readonly string[]; readonly parts: number },
  pause: Pause,
): Promise<Separation | undefined> {
  if (law.dispersed) return undefined;
  const { size, width } = stored;
  const { coefficients, terms, parts } = fit;
  const gram = identity(size, 0);
  const squares = new Float64Array(size);
  const x = new Float64Array(size);
  /** Sets `x` to each row of a part in turn. */
  async function eachRow(part: number, visit: (y: number, eta: number) => void): Promise<void> {
    const sample = stored.sample(part, parts);
    for (let at = 0; at < sample.length; at += width) {
      for (let j = 0; j < size; j++) x[j] = sample[at + j];
      visit(sample[at + size + 1], predictorAt(sample, at, coefficients));
    }
    await pause("checking", 1);
  }

  // Single terms come first, since they need no coefficients, and those may have run wild. Bit 1 is d = e, and bit 2 is −e.
  const refuted = new Uint8Array(size);
  const touched = new Float64Array(size);
  for (let part = 0; part < parts && refuted.some((bits) => bits < 3); part++) {
    await eachRow(part, (y) => {
      for (let j = 0; j < size; j++) {
        const value = x[j] + stored.origin[j];
        if (Math.abs(value) <= RIDGE * Math.abs(stored.origin[j])) continue;
        const pull = law.side(y) * value;
        refuted[j] |= pull === 0 ? 3 : pull < 0 ? 1 : 2;
        touched[j]++;
      }
    });
  }
  const single = refuted.findIndex((bits, j) => bits < 3 && touched[j] > 0);
  if (single >= 0) return { terms: [terms[single]], rows: touched[single] };

  for (let part = 0; part < parts; part++) {
    await eachRow(part, (y, eta) => {
      for (let j = 0; j < size; j++) squares[j] += x[j] * x[j];
      if (law.side(y) === 0 || Math.abs(y - law.mean(eta)) > SETTLED) addOuter(gram, 1, x, size);
    });
    if (firstDependent(gram, size) < 0) return undefined;
  }
  // As ε → 0, (G + εD)⁻¹ εD projects onto the null space of G.
  const direction = coefficients.map((value, j) => RIDGE * squares[j] * value);
  for (let j = 0; j < size; j++) gram[j * size + j] += RIDGE * squares[j];
  if (!cholesky(gram, gram, size)) return undefined;
  solveCholesky(gram, direction, size);

  let [largest, worst, rows] = [0, 0, 0];
  for (const pass of ["measure", "count"]) {
    for (let part = 0; part < parts; part++) {
      await eachRow(part, (y) => {
        const [change, side] = [dot(x, direction), law.side(y)];
        largest = Math.max(largest, Math.abs(change));
        worst = Math.max(worst, side === 0 ? Math.abs(change) : -side * change);
        if (pass === "count" && Math.abs(change) > ROUNDING * largest) rows++;
      });
    }
    if (largest < 1 || worst > ROUNDING * largest) return undefined;
  }
  const involved = range(size).filter(
    (j) => Math.abs(direction[j]) * Math.sqrt(squares[j] / stored.count) > ROUNDING * largest,
  );
  const named = involved.map((j) => terms[j]).filter((term) => term !== "intercept");
  return { terms: named.length > 0 ? named : ["intercept"], rows };
}
