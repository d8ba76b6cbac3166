import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";

/** A stationary AR(1) series with unit variance. */
export function autoregression(random, length, correlation = 0) {
  let x = random.normal();
  return range(length).map(() => {
    x = correlation * x + Math.sqrt(1 - correlation ** 2) * random.normal();
    return x;
  });
}

/** Draws in which `series[name](chain, noise)` gives each chain; `noise(correlation)` is an AR(1) series. */
export function drawsFrom(series, { chains = 4, length = 1000, seed = 1 } = {}) {
  const random = new Random("draws", seed);
  const noise = (correlation = 0) => autoregression(random, length, correlation);
  const names = Object.keys(series);
  const values = new Float64Array(names.length * chains * length);
  names.forEach((name, j) => {
    for (const c of range(chains)) values.set(series[name](c, noise), (j * chains + c) * length);
  });
  return { names, chains, length, values };
}

/** One chain's rows of numbers. */
export function rowsOfChain({ names, chains, length, values }, chain) {
  return range(length).map((i) => names.map((_, j) => values[(j * chains + chain) * length + i]));
}
