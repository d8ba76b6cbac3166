const [COUNT, DIVERGED, CUT_SHORT, ENERGIES, MEAN, SQUARES, LAST, CHANGES, LENGTH] = [
  0, 1, 2, 3, 4, 5, 6, 7, 8,
];
/** With fewer energies, E-BFMI is mostly noise. */
const FEWEST_ENERGIES = 100;

/** Running sums over one chain's Hamiltonian paths. */
export class PathTally {
  constructor(readonly sums: Float64Array = new Float64Array(LENGTH)) {}

  add(diverged: boolean, cutShort: boolean, energy?: number): void {
    const { sums } = this;
    sums[COUNT]++;
    if (diverged) sums[DIVERGED]++;
    if (cutShort) sums[CUT_SHORT]++;
    if (energy === undefined) return;
    if (sums[ENERGIES]++ > 0) sums[CHANGES] += (energy - sums[LAST]) * (energy - sums[LAST]);
    sums[LAST] = energy;
    const gap = energy - sums[MEAN];
    sums[MEAN] += gap / sums[ENERGIES];
    sums[SQUARES] += gap * (energy - sums[MEAN]);
  }

  /** E-BFMI is Σ (Eₜ − Eₜ₋₁)² / Σ (Eₜ − Ē)². */
  get transitions(): { count: number; divergences: number; atMaxDepth: number; ebfmi?: number } {
    const { sums } = this;
    const ebfmi = sums[ENERGIES] >= FEWEST_ENERGIES ? sums[CHANGES] / sums[SQUARES] : undefined;
    return { count: sums[COUNT], divergences: sums[DIVERGED], atMaxDepth: sums[CUT_SHORT], ebfmi };
  }
}
