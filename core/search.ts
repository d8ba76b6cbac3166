const GOLDEN = (3 - Math.sqrt(5)) / 2;

/** Where a function with one peak on [low, high] is largest, to within `tolerance`, by Brent's method. */
export function maximize(f: (x: number) => number, low: number, high: number, tolerance = 1e-8): number {
  let [a, b] = [low, high];
  let best = a + GOLDEN * (b - a);
  let [second, third] = [best, best];
  let fBest = f(best);
  let [fSecond, fThird] = [fBest, fBest];
  let [step, earlier] = [0, 0];
  for (;;) {
    const middle = (a + b) / 2;
    const least = 1.5e-8 * Math.abs(best) + tolerance / 3;
    if (!(Math.abs(best - middle) > 2 * least - (b - a) / 2)) return best;
    // The peak of the parabola through the three best points, if it is inside and the steps are shrinking.
    const r = (best - second) * (fBest - fThird);
    const q = (best - third) * (fBest - fSecond);
    const parabolic = ((best - second) * r - (best - third) * q) / (2 * (q - r));
    const inside = best + parabolic > a + 2 * least && best + parabolic < b - 2 * least;
    if (inside && Math.abs(earlier) > least && Math.abs(parabolic) < Math.abs(earlier) / 2) {
      earlier = step;
      step = parabolic;
    } else {
      earlier = (best < middle ? b : a) - best;
      step = GOLDEN * earlier;
    }
    const x = best + (Math.abs(step) >= least ? step : step > 0 ? least : -least);
    const value = f(x);
    if (value >= fBest) {
      if (x < best) b = best;
      else a = best;
      [third, fThird, second, fSecond, best, fBest] = [second, fSecond, best, fBest, x, value];
      continue;
    }
    if (x < best) a = x;
    else b = x;
    if (value >= fSecond || second === best) [third, fThird, second, fSecond] = [second, fSecond, x, value];
    else if (value >= fThird || third === best || third === second) [third, fThird] = [x, value];
  }
}

/**
 * Where a function that falls through zero on [low, high] crosses it, or the nearer end if it does not, by the
 * Illinois method. Given a slope, this finds a peak to full precision, where `maximize` gets half the digits.
 */
export function fallingRoot(f: (x: number) => number, low: number, high: number): number {
  let [a, fa, b, fb] = [low, f(low), high, f(high)];
  if (!(fa > 0)) return low;
  if (!(fb < 0)) return high;
  for (let step = 0; step < 200 && fb !== 0 && Math.abs(b - a) > 1e-13 * Math.abs(b); step++) {
    const x = (a * fb - b * fa) / (fb - fa);
    const value = f(x);
    if (value > 0 === fb > 0) fa /= 2;
    else [a, fa] = [b, fb];
    [b, fb] = [x, value];
  }
  return b;
}
