import { expect, test } from "vitest";
import { factorDesign, mixtureDesign, VarianceComponents } from "../../bench/extrapolation-cases.ts";
import { median } from "../../bench/harness.ts";
import { range, sum } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { Ascent, UNSTARTED } from "../../samplers/ascent.ts";
import { restore, snapshot } from "../../samplers/model.ts";
import { Session } from "../../src/fitting/session.ts";
import { resolveSpec } from "../../src/spec/spec.ts";
import { toTable } from "../../tables/input.ts";
import { fit } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";

async function savings(design) {
  const ratios = [];
  for (const seed of range(5)) {
    const { model, start, data } = design(seed);
    const run = (accelerate) => fit({ model, method: { ...start, accelerate, maxIterations: 10_000 } }, data);
    const [plain, leaping] = [await run(false), await run(true)];
    expect(leaping.criteria.logLik).toBeGreaterThan(plain.criteria.logLik - 1e-5);
    ratios.push(plain.iterations / leaping.iterations);
  }
  return median(ratios);
}

test("four overlapping clusters need a median of 3 times fewer M-steps for EM's likelihood", async () => {
  expect(await savings(mixtureDesign)).toBeGreaterThanOrEqual(3);
});

test("so does factor analysis", async () => {
  expect(await savings(factorDesign)).toBeGreaterThanOrEqual(3);
});

test("so does a linear mixed model where EM is slow, and elsewhere nothing is lost", () => {
  const ratios = range(9).flatMap((seed) => {
    const [plain, leaping] = [false, true].map((accelerate) =>
      new Ascent(new VarianceComponents(seed), "em", accelerate).run(UNSTARTED, {
        tolerance: 1e-6,
        maxIterations: 3000,
      }),
    );
    expect(leaping.objective).toBeGreaterThan(plain.objective - 1e-5);
    expect(leaping.iterations).toBeLessThanOrEqual(plain.iterations);
    return plain.iterations > 100 ? plain.iterations / leaping.iterations : [];
  });
  expect(median(ratios)).toBeGreaterThanOrEqual(3);
});

function started() {
  const { model, start, data } = mixtureDesign(0);
  const session = new Session(resolveSpec({ model, method: start, seed: 1 }), toTable(data));
  const built = session.model(session.problem.candidates[0]);
  built.start(session.start, new Random(1));
  return built;
}

test("the likelihood never falls, the sizes keep their sum, and pausing changes nothing", () => {
  const stopping = { tolerance: 1e-6, maxIterations: 150 };
  const unbroken = new Ascent(started(), "em", true).run(UNSTARTED, stopping);
  const model = started();
  let trace = UNSTARTED;
  while (trace.iterations < unbroken.iterations) {
    const before = trace.objective;
    trace = structuredClone(new Ascent(model, "em", true).run(trace, stopping, () => true));
    expect(trace.objective).toBeGreaterThan(before - 1e-9);
    assertClose(sum(model.mixture.sizes), 1000, { absolute: 1e-8 });
    restore(model, snapshot(model));
    new Ascent(model, "em").refresh();
  }
  expect(trace).toEqual(unbroken);
});

test("until the first leap it is plain EM, exactly", () => {
  const [plain, leaping] = [false, true].map((accelerate) =>
    new Ascent(started(), "em", accelerate).run(UNSTARTED, { tolerance: 1e-6, maxIterations: 31 }),
  );
  expect(leaping.objective).toBe(plain.objective);
});

test("a variational bound that circles its peak within the tolerance has converged", () => {
  let pass = 0;
  const bound = () => -100 * 0.6 ** pass + 0.01 * Math.sin(2 * pass++);
  const blocks = [{ name: "bound", role: "parameter", conditional: () => ({ expect: bound }) }];
  const model = { blocks, state: {}, expectations: [new Float64Array(1)] };
  const trace = new Ascent(model, "vb", true).run(UNSTARTED, { tolerance: 0.05, maxIterations: 200 });
  expect(trace.iterations).toBeLessThan(40);
  expect(trace.objective).toBeGreaterThan(-0.05);
});
