import { test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { SCALAR_LAWS } from "../../../distributions/number/registry.ts";
import { Program } from "../../../models/custom/graph/program.ts";
import { Terms } from "../../../models/custom/graph/terms.ts";
import { assertClose } from "../../support/statistics.ts";

const STEP = 1e-6;
const TOLERANCE = { absolute: 1e-6, relative: 1e-5 };

function slopeOf(f, point, i) {
  const at = (shift) => f(point.map((value, j) => (i === j ? value + shift : value)));
  const step = STEP * Math.abs(point[i]);
  return (at(step) - at(-step)) / (2 * step);
}

test.each(Object.entries(SCALAR_LAWS).filter(([, law]) => law.gradient))(
  "the gradient of %s is the slope of its log density",
  (name, law) => {
    const random = new Random(name);
    const listed = name === "categorical" || name === "orderedLogistic";
    const domains = range(listed ? 3 : 1).flatMap(() => Object.values(law.domains));
    const logDensity = ([x, ...p]) => law.constant(p) + law.kernel(x, p);
    for (const _ of range(50)) {
      const p = domains.map((domain) =>
        domain === "count" ? 7 : domain === "probability" ? random.beta(3, 3) : 1 + 3 * random.uniform(),
      );
      if (law.bounds) p.sort((a, b) => a - b);
      if (name === "orderedLogistic") p.push(...p.splice(1).sort((a, b) => a - b));
      const point = [name === "flat" || name === "factor" ? random.normal() : law.draw(random, p), ...p];
      const out = new Float64Array(point.length).fill(Number.NaN);
      law.gradient(point[0], p, out);
      for (const i of range(point.length))
        if (i === 0 ? !law.discrete : domains[i - 1] !== "count")
          assertClose(out[i], slopeOf(logDensity, point, i), TOLERANCE, `slope ${i} at ${point}`);
    }
  },
);

const terms = new Terms();
const [a, b, c] = range(3).map((slot) => terms.slot(slot));
const gap = terms.sum([a, b], [1, -1]);
const OPERATIONS = {
  sum: terms.sum([a, b, c], [2, -3, 0.5], 1),
  product: terms.product(gap, terms.product(a, c)),
  "a product with itself": terms.product(gap, gap),
  raise: terms.raise(a, gap),
  ...Object.fromEntries(
    [2, -1, 3].map((power) => [`power ${power}`, terms.power(terms.sum([a], [-1]), power)]),
  ),
  ...Object.fromEntries([0.5, -0.5, 1.7].map((power) => [`power ${power}`, terms.power(a, power)])),
  ...Object.fromEntries(["log", "probit"].map((name) => [name, terms.apply(name, a)])),
  ...Object.fromEntries(
    ["exp", "logistic", "abs", "normalCdf"].map((name) => [name, terms.apply(name, gap)]),
  ),
  ...Object.fromEntries(["max", "logSumExp"].map((name) => [name, terms.reduce(name, [a, b, c])])),
};

test.each(Object.entries(OPERATIONS))("a program has the value and the slopes of %s", (name, inner) => {
  const random = new Random(name);
  const term = terms.product(inner, terms.sum([inner, b]));
  const program = new Program([term], [a, b]);
  for (const _ of range(50)) {
    const x = Float64Array.from(range(3), () => random.beta(3, 3));
    program.load(x);
    program.forward(x.subarray(0, 2));
    program.adjoints[program.outputs[0]] = 1;
    program.backward();
    assertClose(program.values[program.outputs[0]], term.value(x), { absolute: 1e-12, relative: 1e-12 });
    for (const i of range(2))
      assertClose(
        program.adjoints[i],
        slopeOf((point) => term.value(point), x, i),
        TOLERANCE,
      );
  }
});
