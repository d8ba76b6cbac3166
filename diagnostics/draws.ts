/** Posterior draws of several quantities from chains of equal length. */
export interface Draws {
  readonly names: readonly string[];
  readonly chains: number;
  /** Draws in each chain. */
  readonly length: number;
  /** By quantity, then chain, then iteration. */
  readonly values: Float64Array;
}

/** All draws of one quantity, chain after chain. */
export function drawsOf({ chains, length, values }: Draws, quantity: number): Float64Array {
  return values.subarray(quantity * chains * length, (quantity + 1) * chains * length);
}

/** All quantities in one draw. Draws are counted through the chains. */
export function drawAt({ names, chains, length, values }: Draws, index: number): Float64Array {
  return Float64Array.from(names, (_, quantity) => values[quantity * chains * length + index]);
}

/** The draws of the named quantities, in that order. */
export function pickDraws(draws: Draws, names: readonly string[]): Draws {
  const total = draws.chains * draws.length;
  const values = new Float64Array(names.length * total);
  for (const [j, name] of names.entries()) values.set(drawsOf(draws, draws.names.indexOf(name)), j * total);
  return { ...draws, names, values };
}
