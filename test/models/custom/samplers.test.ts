import { describe, expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { buildGraph } from "../../../models/custom/graph/build.ts";
import { Network } from "../../../models/custom/graph/network.ts";
import { GraphModel } from "../../../models/custom/model.ts";
import { drawForward } from "../../../models/custom/simulation.ts";
import { Ascent } from "../../../samplers/ascent.ts";
import { Gibbs } from "../../../samplers/mcmc.ts";
import { restore, snapshot } from "../../../samplers/model.ts";
import { defineModel, planOf } from "../../../src/verbs/custom.ts";
import { valuesTable } from "../../../tables/values.ts";
import { largestDrift } from "../../support/statistics.ts";
import { CONJUGATE, OTHERS } from "./zoo.ts";

const REPLICATES = 1500;

function modelOf(define, method) {
  const network = new Network(buildGraph(define, valuesTable({})), method === "em");
  return { network, model: new GraphModel(network, { recorded: [], exchangeable: false }, method) };
}

/** Slice steps serve where NUTS cannot, so the models that get NUTS are tried with them too. */
const sliced = Object.keys(OTHERS).filter((name) =>
  Object.values(OTHERS[name][0]).some((update) => update.includes("NUTS")),
);
const bySlices = (define) => (m) => {
  const { latent } = m;
  m.latent = (name, prior, options) => {
    const unknown = latent(name, prior, options);
    if (prior.name !== "bernoulli" && prior.name !== "gamma") m.update(unknown, "slice");
    return unknown;
  };
  define(m);
};

describe.each(Object.entries({ ...CONJUGATE, ...OTHERS }))("%s", (name, [plan, define]) => {
  test("gets the expected updates", () => {
    const lines = planOf(defineModel(define), {}).map(({ unknowns, update }) => [
      unknowns.join(", "),
      update,
    ]);
    expect(Object.fromEntries(lines)).toEqual(plan);
  });

  test.each(sliced.includes(name) ? ["", " of slice steps"] : [""])(
    "a sweep%s moves every unknown, and leaves the joint distribution as it is",
    (slices) => {
      const prior = buildGraph(define, valuesTable({}), { generative: true });
      const { network, model } = modelOf(slices ? bySlices(define) : define, "mcmc");
      const { graph, x, groups } = network;
      // The diagonal of a correlation matrix is 1.
      const unknowns = range(graph.given.length).filter(
        (slot) => graph.isUnknown(slot) && !/^R\[(\d),\1]/.test(graph.nameOf(slot)),
      );
      const random = new Random(name);
      const gibbs = new Gibbs(model, random);
      const moved = new Set();
      const statistics = () => {
        const found = {};
        for (const slot of unknowns) {
          found[slot] = Math.atan(x[slot]);
          found[`${slot} squared`] = found[slot] ** 2;
        }
        for (const group of groups)
          found[group.variable.name] = (found[group.variable.name] ?? 0) + group.total(x);
        return found;
      };
      const drift = largestDrift(REPLICATES, () => {
        const truth = drawForward(prior, random);
        for (const [slot, value] of truth.entries()) network.set(slot, value);
        const before = statistics();
        gibbs.sweep();
        gibbs.sweep();
        for (const slot of unknowns) if (x[slot] !== truth[slot]) moved.add(slot);
        return [before, statistics()];
      });
      expect(drift.z, drift.name).toBeLessThan(4.2);
      expect(moved.size).toBe(unknowns.length);
    },
  );
});

test.each(Object.entries(CONJUGATE))("no block lowers the ELBO of %s", (name, [, define]) => {
  const { model } = modelOf(define, "vb");
  model.start({ labels: new Int32Array(1) }, new Random(name));
  const ascent = new Ascent(model, "vb");
  let elbo = ascent.iterate();
  for (const block of range(150).flatMap(() => model.blocks)) {
    block.conditional().expect();
    const next = ascent.refresh();
    expect(next, block.name).toBeGreaterThan(elbo - 1e-10);
    elbo = next;
  }
});

test.each(["vb", "em"])(
  "a normal approximation under %s goes on from its state to the same bytes",
  (method) => {
    const [first, second] = range(2).map(() => modelOf(OTHERS["a hierarchy with a link"][1], method).model);
    first.start({ labels: new Int32Array(1), index: 1 }, new Random(1));
    restore(second, snapshot(first));
    const objectives = [first, second].map((model) =>
      range(3).map(() => new Ascent(model, method).iterate()),
    );
    expect(objectives[1]).toEqual(objectives[0]);
    expect(snapshot(second)).toEqual(snapshot(first));
  },
);
