import { describe, expect, test } from "vitest";
import { range, sum } from "../../../core/arrays.ts";
import { at, Heap } from "../../../core/simd/heap.ts";
import { logNormalCdf, logSumExp, softplus } from "../../../core/special.ts";
import { lawOf } from "../../../distributions/outcome/registry.ts";
import { RowLikelihood } from "../../../distributions/outcome/rows.ts";
import { assertClose } from "../../support/statistics.ts";

const heap = new Heap();
const outcome = (family, link, levels = 0) => lawOf({ family, link, levels: range(levels) });
const logLogistic = (x) => -softplus(-x);

/** log(F(hi − η) − F(lo − η)), from whichever tail is smaller. */
function between(logCdf, lo, hi, eta) {
  const [upper, lower] = lo + hi > 2 * eta ? [eta - lo, eta - hi] : [hi - eta, lo - eta];
  return logCdf(upper) + Math.log1p(-Math.exp(logCdf(lower) - logCdf(upper)));
}

const THRESHOLDS = [0.7, 2.5];
const ordered =
  (logCdf, thresholds) =>
  (y, eta, dLo = 0, dHi = 0) => {
    const bounds = [-1e6, 0, ...thresholds, 1e6];
    return between(logCdf, bounds[y] + dLo, bounds[y + 1] + dHi, eta);
  };
const CASES = {
  normal: [outcome("normal"), 3, (y, eta) => (Math.log(2) - 2 * (y - eta) ** 2) / 2],
  poisson: [outcome("poisson"), 3, (y, eta) => y * eta - Math.exp(eta)],
  "binary logit": [outcome("binary", "logit", 2), 2, ordered(logLogistic, [])],
  "binary probit": [outcome("binary", "probit", 2), 2, ordered(logNormalCdf, [])],
  "ordinal logit": [outcome("ordinal", "logit", 4), 4, ordered(logLogistic, THRESHOLDS)],
  "ordinal probit": [outcome("ordinal", "probit", 4), 4, ordered(logNormalCdf, THRESHOLDS)],
};

describe.each(Object.keys(CASES))("the %s kernel", (name) => {
  const [law, levels, plain] = CASES[name];
  const points = [
    ...[-40, -6, -0.4, 0, 1.3, 5].flatMap((eta) => range(levels).map((y) => [y, eta])),
    [0, name === "poisson" ? 2 : 40],
  ];
  const likelihood = new RowLikelihood(heap, law, points.length);
  likelihood.further.fill(2);
  likelihood.configure(Float64Array.from(THRESHOLDS));
  likelihood.evaluate(
    { y: heap.copyOf(points.map(([y]) => y)), columns: [] },
    heap.copyOf(points.map(([, eta]) => eta)),
    0,
    points.length,
  );
  const h = 1e-3;
  const slope = (f) => (f(h) - f(-h)) / (2 * h);
  const bend = (f) => -slope((a) => slope((b) => f(a, b)));
  const differences = { absolute: 2e-5, relative: 1e-5 };

  test("equals the plain formula, far into the tails", () => {
    assertClose(
      likelihood.logLik,
      points.map(([y, eta]) => plain(y, eta)),
      { absolute: 1e-11, relative: 1e-12 },
    );
  });

  test("has that formula's derivatives", () => {
    assertClose(
      likelihood.score,
      points.map(([y, eta]) => slope((d) => plain(y, eta + d))),
      differences,
    );
    assertClose(
      likelihood.curvature,
      points.map(([y, eta]) => bend((a, b) => plain(y, eta + a + b))),
      differences,
    );
    if (!name.startsWith("ordinal")) return;
    assertClose(
      likelihood.lowScore,
      points.map(([y, eta]) => slope((d) => plain(y, eta, d))),
      differences,
    );
    assertClose(
      likelihood.lowCross,
      points.map(([y, eta]) => bend((a, b) => plain(y, eta + a, b))),
      differences,
    );
    assertClose(
      likelihood.boundsCross,
      points.map(([y, eta]) => bend((a, b) => plain(y, eta, a, b))),
      differences,
    );
  });
});

test("the nominal kernel gives softmax probabilities, and the curvature diag p − ppᵀ", () => {
  const etas = [
    [0.3, -1],
    [800, 2],
    [-3, 1],
  ];
  const likelihood = new RowLikelihood(heap, outcome("nominal", undefined, 3), 6);
  likelihood.evaluate({ y: heap.copyOf([0, 0, 0, 1, 1, 0]), columns: [] }, heap.copyOf(etas.flat()), 0, 6);
  const logs = etas.map((eta) => [0, ...eta].map((value) => value - logSumExp([0, ...eta])));
  assertClose(likelihood.total(0, 6), logs[0][0] + logs[1][2] + logs[2][1], { absolute: 1e-11 });
  const [x, weighted] = [heap.copyOf([1, 2, 1, 2, 1, 2]), heap.floats(6)];
  likelihood.weigh(at(x), 0, 6, at(weighted));
  const expected = logs
    .map((log) => log.slice(1).map(Math.exp))
    .flatMap((p) => p.map((own, l) => own * (x[l] - sum(p.map((q, m) => q * x[m])))));
  assertClose(weighted, expected, { absolute: 1e-12 });
});

test("thresholds out of order are refused", () => {
  expect(new RowLikelihood(heap, outcome("ordinal", "logit", 4), 1).configure(Float64Array.of(2, 1))).toBe(
    false,
  );
});
