import { expect, test } from "vitest";
import { Random } from "../../core/random.ts";
import { hasConverged, UNSTARTED } from "../../samplers/ascent.ts";
import { StochasticAscent } from "../../samplers/mcem.ts";

/** An EM map θ ← rate · θ with noisy statistics, and the log-likelihood −θ². */
function run(rate, schedule, pause?) {
  const [drawn, averaged] = [new Float64Array(1), Float64Array.of(30)];
  const mixture = { logLik: 0 };
  const draw = ({ random }) => {
    drawn[0] = rate * averaged[0] + 0.1 * random.normal();
    mixture.logLik = random.normal() - averaged[0] ** 2;
  };
  const assess = () => Object.assign(mixture, { logLik: -(averaged[0] ** 2) });
  const model = { mixture, blocks: [{ role: "latent", conditional: () => ({ draw }) }] };
  const full = { warmup: 40, averaging: 200, tolerance: 1e-6, maxIterations: 2000, ...schedule };
  const engine = new StochasticAscent(model, { drawn, averaged, assess }, full, { chain: new Random(1) });
  let trace = UNSTARTED;
  while (!hasConverged(trace, full) && trace.iterations < full.maxIterations)
    trace = engine.run(trace, full, pause);
  return { trace, theta: averaged[0], converged: hasConverged(trace, full) };
}

test("averaging takes the noise out of the estimate, and pausing changes nothing", () => {
  const whole = run(0.2, {});
  expect([whole.converged, whole.trace.iterations]).toEqual([true, 240]);
  expect(Math.abs(whole.theta)).toBeLessThan(0.05);
  expect(run(0.2, {}, () => true)).toEqual(whole);
});

test("the warm-up goes on while the log-likelihood rises, and a run cut short says so", () => {
  const slow = run(0.98, {});
  expect(slow.converged).toBe(true);
  expect(slow.trace.warmedUp.iterations).toBeGreaterThan(120);
  expect(run(0.98, { maxIterations: 240 }).converged).toBe(false);
});

test.each([
  ["latent", { mode: () => 0 }, "draw"],
  ["parameter", { draw() {} }, "mode"],
])("a %s block that lacks its method is an error", (role, conditional, method) => {
  const model = { blocks: [{ name: "odd", role, conditional: () => conditional }] };
  const statistics = { drawn: new Float64Array(1), averaged: new Float64Array(1), assess() {} };
  const schedule = { warmup: 2, averaging: 2, tolerance: 1e-6, maxIterations: 4 };
  const engine = new StochasticAscent(model, statistics, schedule, { chain: new Random(1) });
  expect(() => engine.run(UNSTARTED, schedule)).toThrow(
    `"odd" cannot be fitted by mcem: it has no ${method}`,
  );
});
