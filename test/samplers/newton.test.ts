import { expect, test } from "vitest";
import { dot } from "../../core/dense.ts";
import { Random } from "../../core/random.ts";
import { NewtonStep } from "../../samplers/newton.ts";
import { errorsOf, momentsOf } from "../support/quadrature.ts";

const DRAWS = 40_000;

/** Draws of each level's log rate, under flat priors and treatment contrasts, given its events in 43 rows. */
function logRates(events: number[], warmup = 1000) {
  const size = events.length;
  const rows = events.map((_, level) => Float64Array.from(events, (_, j) => Number(j === 0 || j === level)));
  const logs = events.map((count) => Math.log(count / 43));
  const beta = Float64Array.from(logs, (log, j) => (j === 0 ? log : log - logs[0]));
  const newton = new NewtonStep({
    size,
    quadratic: false,
    evaluate(step, { linear, precision }) {
      let logDensity = 0;
      rows.forEach((x, level) => {
        const eta = dot(x, beta) + dot(x, step);
        const rate = 43 * Math.exp(eta);
        logDensity += events[level] * eta - rate;
        for (let j = 0; j < size; j++) {
          linear[j] += x[j] * (events[level] - rate);
          for (let k = 0; k <= j; k++) precision[j * size + k] += x[j] * x[k] * rate;
        }
      });
      return logDensity;
    },
    move(step) {
      for (let j = 0; j < size; j++) beta[j] += step[j];
    },
  });
  const random = new Random(1);
  const draws = events.map(() => new Float64Array(DRAWS));
  for (let age = 0; age < warmup + DRAWS; age++) {
    newton.draw({ random, age, tuning: age < warmup, tally() {} });
    if (age >= warmup) for (let j = 0; j < size; j++) draws[j][age - warmup] = dot(rows[j], beta);
  }
  return draws;
}

test.each([
  ["one event", [1]],
  ["two events", [2]],
  ["a rare level among common ones", [400, 300, 1, 500, 200, 300]],
  ["a rare baseline", [1, 400, 300, 500]],
  ["two rare levels", [400, 1, 300, 2]],
])("Newton steps cover the exponential tail of %s", (_, events) => {
  logRates(events).forEach((draws, level) => {
    const exact = momentsOf((eta) => events[level] * eta - 43 * Math.exp(eta));
    const errors = errorsOf(draws, 1, exact);
    expect(Math.abs(errors.mean)).toBeLessThan(4);
    expect(Math.abs(errors.variance)).toBeLessThan(4);
    // A verdict asks for 400 in at most 64,000 draws; this is four times as many per draw.
    expect(errors.essTail).toBeGreaterThan(DRAWS / 40);
  });
});

test("a nearly normal target keeps draws that are worth about as much as independent ones", () => {
  const [draws] = logRates([4000, 3000, 5000, 2000]);
  const exact = momentsOf((eta) => 4000 * eta - 43 * Math.exp(eta), 4, 5);
  expect(errorsOf(draws, 1, exact).essTail).toBeGreaterThan(DRAWS / 2);
});
