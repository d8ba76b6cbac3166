const MOST_PERIODS = 6;
const FEWEST_IN_PERIOD = 15;

/** The positions that have an `x`, in its order, cut into a few periods of about equal size. Equal values share one. */
export function periodsOf(positions: readonly number[], x: Float64Array): number[][] {
  const own = positions.filter((i) => !Number.isNaN(x[i])).sort((a, b) => x[a] - x[b]);
  const size = Math.max(Math.floor(own.length / MOST_PERIODS), FEWEST_IN_PERIOD);
  const periods: number[][] = [];
  for (let from = 0, to = 0; from < own.length; from = to) {
    to = own.length - from < 1.5 * size ? own.length : from + size;
    while (to < own.length && x[own[to]] === x[own[to - 1]]) to++;
    periods.push(own.slice(from, to));
  }
  return periods;
}
