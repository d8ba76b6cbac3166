import { describe, expect, test, vi } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { millsRatio } from "../../../core/special.ts";
import { buildGraph } from "../../../models/custom/graph/build.ts";
import { Network } from "../../../models/custom/graph/network.ts";
import { Term } from "../../../models/custom/graph/terms.ts";
import { GraphModel } from "../../../models/custom/model.ts";
import { Chart } from "../../../models/custom/program/chart.ts";
import { FreeDensity } from "../../../models/custom/program/free-density.ts";
import { drawForward } from "../../../models/custom/simulation.ts";
import { Chain } from "../../../samplers/mcmc.ts";
import { Nuts } from "../../../samplers/nuts.ts";
import {
  bernoulli,
  categorical,
  defineModel,
  gamma,
  halfNormal,
  normal,
  planOf,
  poisson,
  studentT,
  uniform,
} from "../../../src/index.ts";
import { valuesTable } from "../../../tables/values.ts";
import { fit } from "../../support/run.ts";
import { assertClose, largestDrift } from "../../support/statistics.ts";
import { garch, growth } from "./recursions.ts";

const series = (length) => ({ y: range(length).map((t) => 2 + Math.sin(t * t)), sigma1: 0.5 });
const networkOf = (define, data = {}) => new Network(buildGraph(define, valuesTable(data)), false);
const updatesOf = (define, data) =>
  Object.fromEntries(
    planOf(defineModel(define), data).map(({ unknowns, update }) => [unknowns.join(), update]),
  );

/** Every kind of bound, one of them unknown, an ordering, and labels that choose a parameter. */
function bounded(m) {
  const top = m.latent("top", gamma({ shape: 4, rate: 2 }));
  const inner = m.latent("inner", uniform({ lower: -1, upper: top }));
  const below = m.latent("below", normal({ mean: 0, sd: 1 }).truncated({ upper: 0.5 }));
  const mu = m.latent("mu", normal({ mean: inner, sd: 1 }).ordered(), { size: 2 });
  const z = m.latent("z", categorical({ probabilities: [0.3, 0.7] }), { size: 3 });
  m.observe("y", normal({ mean: mu.at(z).plus(below), sd: top }), [0, 1, 2]);
  m.observe("n", poisson({ rate: top.times(below.exp()) }), [1, 2]);
}

function densityOf(network) {
  const nodes = network.graph.variables
    .filter(({ observed, discrete }) => !observed && !discrete)
    .flatMap(({ nodes }) => nodes);
  return {
    nodes,
    density: new FreeDensity(network, new Chart(network, nodes)),
    position: new Float64Array(nodes.length),
  };
}

describe("a recursion", () => {
  test.each([garch, growth])(
    "costs operations in proportion to its length, to plan and to sweep (%#)",
    (define) => {
      const [short, long] = [200, 2000].map((length) => {
        const { compute } = Term.prototype;
        let count = 0;
        Term.prototype.compute = function (x) {
          count++;
          compute.call(this, x);
        };
        try {
          const network = networkOf(define, series(length));
          const model = new GraphModel(network, { recorded: [], exchangeable: false }, "mcmc");
          model.start({ labels: new Int32Array(1) }, new Random(1));
          network.x[0] *= 0.99;
          expect(network.logJoint()).toBeGreaterThan(-Infinity);
          return [count, densityOf(network).density.program.values.length];
        } finally {
          Term.prototype.compute = compute;
        }
      });
      for (const i of range(2)) expect(long[i]).toBeLessThan(12 * short[i]);
    },
  );

  test("has the values of a plain loop, from its last step first and after any change", () => {
    const { graph, x } = networkOf(growth, series(20_000));
    const [last] = graph.variables.at(-1).nodes.at(-1).terms;
    for (const [rate, capacity] of [
      [1e-4, 8],
      [1e-4, 5],
      [2e-4, 5],
      [1e-4, 8],
    ]) {
      x.set([rate, capacity]);
      const expected = range(19_999).reduce((size) => size * (1 + rate * (1 - size / capacity)), 0.5);
      assertClose(last.value(x), expected, { relative: 1e-9 });
    }
  });

  test("gets NUTS, but for an unknown that has no derivative", () => {
    expect(updatesOf(garch, series(50))).toEqual({ "mu,alpha0,alpha1,beta1": "NUTS, 4 at a time" });
    const jumping = (m, data) => {
      const [mu] = garch(m, data);
      m.observe("up", bernoulli({ probability: mu.step().times(0.5).plus(0.25) }), 1);
    };
    expect(updatesOf(jumping, series(50))).toEqual({
      mu: "slice",
      "alpha0,alpha1,beta1": "NUTS, 3 at a time",
    });
  });
});

test("the gradient on the free scale is the slope of the density there", () => {
  const network = networkOf(bounded);
  const prior = buildGraph(bounded, valuesTable({}), { generative: true });
  const { density, position, nodes } = densityOf(network);
  const random = new Random(1);
  for (const _ of range(20)) {
    const truth = drawForward(prior, random);
    for (const [slot, value] of truth.entries()) network.set(slot, value);
    const [gradient, unused] = [position.slice(), position.slice()];
    density.begin(position);
    density.evaluate(position, gradient);
    density.place(position);
    for (const { at } of nodes) assertClose(network.x[at], truth[at], { absolute: 1e-12 });
    for (const i of range(nodes.length)) {
      const at = (shift) => density.evaluate(position.with(i, position[i] + shift), unused);
      assertClose(gradient[i], (at(1e-5) - at(-1e-5)) / 2e-5, { absolute: 1e-6, relative: 1e-6 });
    }
  }
});

describe("the joint distribution", () => {
  /** The step is long, so that the points of a path differ in weight. */
  function driftOf(spoil = (_nuts) => {}) {
    const network = networkOf(bounded);
    const prior = buildGraph(bounded, valuesTable({}), { generative: true });
    const { density, position, nodes } = densityOf(network);
    const nuts = new Nuts(nodes.length, density.evaluate);
    vi.spyOn(nuts.tuning, "step", "get").mockReturnValue(0.5);
    spoil(nuts);
    const sweep = { random: new Random("joint"), tuning: false, age: 0, tally() {} };
    const statistics = () => ({
      ...Object.fromEntries(
        nodes.flatMap(({ at }) =>
          [1, 2].map((power) => [`${at}^${power}`, Math.atan(network.x[at]) ** power]),
        ),
      ),
      logJoint: network.logJoint(),
    });
    let moves = 0;
    const drift = largestDrift(3000, () => {
      const truth = drawForward(prior, sweep.random);
      for (const [slot, value] of truth.entries()) network.set(slot, value);
      const before = statistics();
      for (const _ of range(3)) {
        density.begin(position);
        nuts.move(position, sweep);
        density.place(position);
      }
      moves += Number(Math.abs(network.x[0] - truth[0]) > 1e-6);
      return [before, statistics()];
    });
    expect(moves).toBeGreaterThan(2000);
    return drift.z;
  }

  test("is left as it is by NUTS", () => expect(driftOf()).toBeLessThan(4));

  test("is not by a twin that gives the points of a path equal weights", () => {
    const spoil = (nuts) => {
      const logWeightOf = nuts.logWeightOf.bind(nuts);
      nuts.logWeightOf = (point) => (logWeightOf(point) < -1000 ? -Infinity : 0);
    };
    expect(driftOf(spoil)).toBeGreaterThan(6);
  });
});

describe("leaps that are halved", () => {
  /** The log of an exponential number has a wall on one side, at which a step of 2.5 is often too long. */
  function driftOf(spoil = (_leapfrog) => {}) {
    const nuts = new Nuts(1, ([u], gradient) => {
      gradient[0] = 1 - Math.exp(u);
      return u - Math.exp(u);
    });
    vi.spyOn(nuts.tuning, "step", "get").mockReturnValue(2.5);
    spoil(nuts.leapfrog);
    const sweep = { random: new Random("wall"), tuning: false, age: 0, tally() {} };
    const statistics = ([u]) => ({ share: Math.exp(-Math.exp(u)), high: Number(u > 1), low: Number(u < -2) });
    return largestDrift(40_000, () => {
      const position = Float64Array.of(Math.log(sweep.random.exponential()));
      const before = statistics(position);
      for (const _ of range(3)) nuts.move(position, sweep);
      return [before, statistics(position)];
    }).z;
  }

  test("leave the target as it is", () => expect(driftOf()).toBeLessThan(4));

  test("do not in a twin that passes where it could not come back", () => {
    const spoil = (leapfrog) => {
      const leap = leapfrog.leap.bind(leapfrog);
      leapfrog.leap = (point, step) => leap(point, step) || true;
    };
    expect(driftOf(spoil)).toBeGreaterThan(6);
  });
});

test("warm-up learns a correlation of 0.9999", () => {
  let leaps = 0;
  const nuts = new Nuts(2, ([a, b], gradient) => {
    leaps++;
    gradient.set([(0.9999 * b - a) / 2e-4, (0.9999 * a - b) / 2e-4]);
    return (a * gradient[0] + b * gradient[1]) / 2;
  });
  const [position, random] = [new Float64Array(2), new Random(1)];
  for (const age of range(500))
    nuts.move(position, { random, age, tuning: true, warmupLeft: 499 - age, tally() {} });
  leaps = 0;
  for (const age of range(100)) nuts.move(position, { random, age, tuning: false, tally() {} });
  // Under a diagonal metric a path takes about 100.
  expect(leaps / 100).toBeLessThan(8);
});

test("warm-up learns scales that differ a millionfold", () => {
  const sds = [1e-3, 1, 1e3];
  const nuts = new Nuts(3, (position, gradient) => {
    gradient.set(position.map((value, i) => -value / sds[i] ** 2));
    return position.reduce((total, value, i) => total + (value * gradient[i]) / 2, 0);
  });
  const [position, random] = [new Float64Array(3), new Random(1)];
  for (const age of range(1000))
    nuts.move(position, { random, age, tuning: true, warmupLeft: 999 - age, tally() {} });
  for (const [i, sd] of sds.entries()) assertClose(nuts.tuning.metric.scales[i], sd, { relative: 0.25 });
  expect(nuts.tuning.step).toBeGreaterThan(0.3);
});

test("a chain that is rebuilt from its checkpoint every few sweeps has the same bytes", () => {
  const plan = { seed: 1, stream: [0], warmup: 120, thin: 1, pilots: 1, inferred: false, width: () => 0 };
  const chainFrom = (checkpoint?) =>
    new Chain(
      new GraphModel(networkOf(garch, series(25)), { recorded: [], exchangeable: false }, "mcmc"),
      { ...plan, start: () => ({ labels: new Int32Array(1) }) },
      checkpoint,
    );
  const whole = chainFrom();
  whole.advance(140);
  let broken = chainFrom();
  for (const part of range(20)) {
    broken = chainFrom(broken.checkpoint());
    broken.advance(7 * (part + 1));
  }
  expect(broken.checkpoint()).toEqual(whole.checkpoint());
});

test("a funnel's divergences fail the verdict, and its non-centered form has none", async () => {
  const funnel = (centered) =>
    defineModel((m) => {
      const v = m.latent("v", normal({ mean: 0, sd: 3 }));
      const sd = centered ? v.times(0.5).exp() : 1;
      m.update([v, m.latent("u", normal({ mean: 0, sd }), { size: 2 })], "nuts");
    });
  const method = { draws: 1000, warmup: 300 };
  expect((await fit({ model: funnel(true), method }, { n: 1 })).verdict.problems[0]).toMatch(
    /NUTS had \d+ divergent/,
  );
  expect((await fit({ model: funnel(false), method }, { n: 1 })).verdict.problems).toEqual([]);
});

test("effects whose scale comes near 0 move without divergences", async () => {
  const model = defineModel((m) => {
    const u = m.latent("u", normal({ mean: 0, sd: m.latent("sd", halfNormal({ sd: 1 })) }), { size: 6 });
    const scale = m.latent("scale", gamma({ shape: 8, rate: 4 }));
    m.observe("y", studentT({ df: 4, location: u, scale }), [1, -1, 0.5, 2, -2, 0]);
  });
  const { plan, verdict } = await fit({ model }, { n: 1 });
  expect(plan.map(({ update }) => update)).toContain("NUTS, 7 at a time");
  expect(verdict.problems).toEqual([]);
});

test("the edge of the support is no divergence", async () => {
  const model = defineModel((m) => {
    const [a, b] = ["a", "b"].map((name) => m.latent(name, normal({ mean: 0, sd: 1 })));
    m.observe("none", poisson({ rate: m.derived("rate", a.plus(b)) }), 0);
  });
  const { plan, verdict, summary } = await fit({ model }, { n: 1 });
  expect([plan[0].update, verdict.problems]).toEqual(["NUTS, 2 at a time", []]);
  // The rate is N(−2, 2), cut at 0.
  const expected = -2 + Math.SQRT2 / millsRatio(Math.SQRT2);
  assertClose(summary.rate.mean, expected, { absolute: 4 * summary.rate.mcseMean });
});

test.each([
  ["it is discrete", (m) => m.latent("a", poisson({ rate: 1 }))],
  ["it is an ordered uniform", (m) => m.latent("a", uniform({ lower: 0, upper: 1 }).ordered(), { size: 2 })],
  [
    'it is a bound of the uniform of "y"',
    (m) => {
      const a = m.latent("a", gamma({ shape: 1, rate: 1 }));
      m.observe("y", uniform({ lower: 0, upper: a }), 1);
      return a;
    },
  ],
])("NUTS is refused where %s", (reason, declare) => {
  expect(() => updatesOf((m) => m.update(declare(m), "nuts"), {})).toThrow(reason);
});

test("a recursion that is linear in each unknown stays conjugate, so vb takes it", async () => {
  const model = defineModel((m) => {
    let level = m.latent("first", normal({ mean: 0, sd: 1 }));
    for (const t of range(20))
      level = level.times(m.latent(`carry${t}`, normal({ mean: 0.5, sd: 0.1 }))).plus(1);
    m.observe("y", normal({ mean: level, sd: 1 }), 2);
  });
  for (const { update } of planOf(model, {})) expect(update).not.toMatch(/nuts|slice/i);
  expect((await fit({ model, method: { type: "vb" } }, {})).summary.carry19.mean).toBeCloseTo(0.5, 1);
});
