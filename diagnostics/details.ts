// The diagnostics of one quantity that go beyond its summary.
import betaincinv from "@stdlib/math-base-special-betaincinv";
import { mean, quantile, slices } from "../core/arrays.ts";
import { basicEss, basicRhat, splitChains } from "./chains.ts";
import { scaleReduction } from "./gelman-rubin.ts";
import {
  autocorrelations,
  gewekeZ,
  type HeidelbergerWelch,
  heidelbergerWelch,
  spectrumAtZero,
} from "./stationarity.ts";
import { finite } from "./summary.ts";

export interface ChainDetails {
  /** At lags 1 to 10. */
  readonly autocorrelation: readonly (number | null)[];
  /** The spectral density at frequency 0, and the order of the autoregression behind it. */
  readonly spectrum0: number;
  readonly arOrder: number;
  readonly gewekeZ: number | null;
  readonly heidelbergerWelch: HeidelbergerWelch | null;
}

export interface QuantileDetails {
  readonly probability: number;
  readonly value: number;
  readonly ess: number | null;
  readonly mcse: number | null;
}

/** null stands where there is no finite value. docs/guides/diagnostics.md lists the figures. */
export interface Details {
  readonly mad: number;
  readonly hpd90: readonly [number, number];
  readonly hpd95: readonly [number, number];
  /** At 5%, 50% and 95%. */
  readonly quantiles: readonly QuantileDetails[];
  readonly rhatSplit: number | null;
  readonly rhatUnsplit: number | null;
  readonly psrf: number | null;
  readonly psrfUpper: number | null;
  readonly essMean: number | null;
  readonly mcseSd: number | null;
  readonly chains: readonly ChainDetails[];
}

const LAGS = 10;
/** Φ(∓1), to the digits that R's posterior uses. */
const ONE_SD = [0.1586553, 0.8413447];

/** The narrowest interval between two sorted draws that holds `mass` of them. */
function highestDensity(sorted: Float64Array, mass: number): [number, number] {
  const span = mass * sorted.length;
  const halfToEven = span % 2 === 0.5 ? Math.floor(span) : Math.round(span);
  const gap = Math.max(1, Math.min(sorted.length - 1, halfToEven));
  let best = 0;
  for (let i = 1; i + gap < sorted.length; i++) {
    if (sorted[i + gap] - sorted[i] < sorted[best + gap] - sorted[best]) best = i;
  }
  return [sorted[best], sorted[best + gap]];
}

/** Half the gap between the draws at the ±1 sd points of Beta(Ep + 1, E(1 − p) + 1), E the quantile's ESS. */
function quantileError(sorted: Float64Array, p: number, ess: number): number {
  const [low, high] = ONE_SD.map(
    (level) => sorted.length * betaincinv(level, ess * p + 1, ess * (1 - p) + 1),
  );
  return (
    (sorted[Math.min(Math.ceil(high), sorted.length) - 1] - sorted[Math.max(Math.floor(low), 1) - 1]) / 2
  );
}

function chainDetails(chain: Float64Array): ChainDetails {
  const { density, order } = spectrumAtZero(chain);
  return {
    autocorrelation: Array.from(autocorrelations(chain, LAGS).subarray(1), finite),
    spectrum0: density,
    arOrder: order,
    gewekeZ: finite(gewekeZ(chain)),
    heidelbergerWelch: heidelbergerWelch(chain),
  };
}

/** `values` are one quantity's draws, chain after chain. */
export function detailsOf(values: Float64Array, chains: number): Details {
  const sorted = values.toSorted();
  const [center, median] = [mean(values), quantile(sorted, 0.5)];
  const ess = (draws: Float64Array): number => basicEss(splitChains(draws, chains), 2 * chains);
  const squares = values.map((value) => (value - center) ** 2);
  const second = mean(squares);
  const spreadOfSquares = mean(squares.map((square) => (square - second) ** 2));
  const { estimate, upper } = scaleReduction(values, chains);
  return {
    mad: 1.4826 * quantile(values.map((value) => Math.abs(value - median)).sort(), 0.5),
    hpd90: highestDensity(sorted, 0.9),
    hpd95: highestDensity(sorted, 0.95),
    quantiles: [0.05, 0.5, 0.95].map((probability) => {
      const value = quantile(sorted, probability);
      const size = finite(ess(values.map((draw) => Number(draw <= value))));
      return { probability, value, ess: size, mcse: size && quantileError(sorted, probability, size) };
    }),
    rhatSplit: finite(basicRhat(splitChains(values, chains), 2 * chains)),
    rhatUnsplit: finite(basicRhat(values, chains)),
    psrf: finite(estimate),
    psrfUpper: finite(upper),
    essMean: finite(ess(values)),
    mcseSd: finite(Math.sqrt(spreadOfSquares / (4 * second * ess(squares)))),
    chains: slices(values, chains, values.length / chains).map(chainDetails),
  };
}
