import { describe, expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { fitAndCheck as fit } from "../../support/run.ts";

/** 150 units with 5 visits. `draw` gets the unit's level at a time, and its own slope and autocorrelated noise. */
function panel(draw, groups = 1) {
  const random = new Random("checks", groups);
  return range(150).flatMap((id) => {
    const second = groups > 1 && random.uniform() < 0.4;
    const [effect, slope] = [0.3 * random.normal(), random.normal()];
    let serial = random.normal();
    return range(5).map((visit) => {
      const time = visit / 2;
      serial = 0.75 * serial + 0.66 * random.normal();
      return {
        id,
        time,
        y: draw(random, effect + (second ? -1.5 - 0.4 * time : 0.3 * time), { id, time, slope, serial }),
      };
    });
  });
}

const modelOf = (family, more = {}) => ({
  type: "longitudinal",
  unit: "id",
  time: "time",
  clusters: [1, 2, 3],
  outcomes: { y: { family, perCluster: "time" } },
  ...more,
});
const quickly = (model, rows, more = {}) => fit({ model, method: { type: "vb", starts: 2, ...more } }, rows);
const kinds = ({ checks }) => checks.findings.map(({ kind }) => kind);

/** For each finding: the plain family, data that have the feature, and the remedy. */
const FEATURES = {
  overdispersion: [
    "poisson",
    (r, x) => r.poisson((Math.exp(3 + x) * r.gamma(4)) / 4),
    { family: "negative-binomial" },
  ],
  "extra-zeros": [
    "poisson",
    (r, x) => (r.uniform() < 0.25 ? 0 : r.poisson(Math.exp(3 + x))),
    { zeroInflated: true },
  ],
  "heavy-tails": [
    "normal",
    (r, x) => x + r.normal() * (r.uniform() < 0.08 ? 1.2 : 0.2),
    { family: "student-t" },
  ],
  skew: ["normal", (r, x) => Math.exp(x + 0.4 * r.normal()), { response: "log(y)" }],
  heap: ["normal", (r, x) => Math.min(x + 0.3 * r.normal(), 0.5), { censored: { upper: 0.5 } }],
  "random-slope": [
    "normal",
    (r, x, { slope, time }) => x + 0.25 * slope * time + 0.15 * r.normal(),
    { random: "1 + time" },
  ],
  "bent-course": [
    "normal",
    (r, x, { time }) => x + 0.3 * time ** 2 + 0.2 * r.normal(),
    { perCluster: "time + I(time^2)" },
  ],
};

describe.each([1, 2])("in %i true clusters", (groups) => {
  test.each(Object.keys(FEATURES))("%s is found, and its remedy gives the right count", async (kind) => {
    const [family, draw, remedy] = FEATURES[kind];
    const rows = panel(draw, groups);
    const first = await quickly(modelOf(family), rows);
    expect(first.checks.findings).toContainEqual(expect.objectContaining({ kind, outcome: "y" }));
    expect(first.spec.model.outcomes.y).not.toMatchObject(remedy);
    expect(first.checks.model).toMatchObject({ clusters: [1, 2, 3], outcomes: { y: remedy } });
    if (first.clusters > 1)
      expect(first.checks.findings[0].text).toMatch(groups === 1 ? /may not be real/ : /One population/);
    expect((await quickly(first.checks.model, rows, { checks: false })).clusters).toBe(groups);
  });

  test("a model that is right has no finding", async () => {
    const result = await quickly(
      modelOf("normal"),
      panel((r, x) => x + 0.3 * r.normal(), groups),
    );
    expect(result.checks).toEqual({ ok: true, findings: [] });
    expect(result.clusters).toBe(groups);
  });
});

test("skew in the noise alone is given a skewed law, and not a log", async () => {
  const rows = panel((r, x) => 5 + x - 0.2 * r.gamma(3));
  const { checks } = await quickly(modelOf("normal", { clusters: 2 }), rows);
  expect(checks.model.outcomes.y.family).toBe("skew-t");
});

test("serial correlation is named, and has no remedy", async () => {
  const model = modelOf("normal", {
    clusters: 1,
    outcomes: { y: { family: "normal", common: "time", random: "1 + time" } },
  });
  const rows = range(3).flatMap((copy) =>
    panel((_, x, { serial }) => x + serial, copy + 1).map((row) => ({ ...row, id: `${copy}-${row.id}` })),
  );
  const result = await quickly(model, rows);
  expect(kinds(result)).toContain("serial-correlation");
});

test("a value that is repeated on a unit's rows is named, and left out", async () => {
  const rows = panel((r, x) => x + 0.3 * r.normal()).map((row) => ({ ...row, ill: row.id % 3 === 0 }));
  const outcomes = { y: { family: "normal", perCluster: "time" }, ill: { family: "binary", random: "0" } };
  const { checks } = await quickly(modelOf("normal", { clusters: 2, outcomes }), rows);
  expect(checks.findings[0]).toMatchObject({
    kind: "repeated-value",
    outcome: "ill",
    text: expect.stringMatching(/relate/),
  });
  expect(Object.keys(checks.model.outcomes)).toEqual(["y"]);
});

test("a random intercept on single visits is not identified", async () => {
  const rows = panel((r, x) => x + r.normal()).filter(({ time }) => time === 0);
  const result = await quickly(
    modelOf("normal", { clusters: 1, outcomes: { y: { family: "normal" } } }),
    rows,
  );
  expect(kinds(result)).toContain("unidentified");
  expect(result.checks.model.outcomes.y.random).toBe("0");
});

test("checks can be turned off, and change nothing else", async () => {
  const rows = panel(FEATURES.skew[1]);
  const [on, off] = await Promise.all(
    [true, false].map((checks) => quickly(modelOf("normal", { clusters: 2 }), rows, { checks })),
  );
  expect(off.checks).toBeUndefined();
  expect(off.summary).toEqual(on.summary);
});

test.each([
  [
    "skewed levels are named",
    (id) => 0.5 * Math.exp(0.7 * new Random("level", id).normal()),
    ["skewed-levels"],
  ],
  [
    "two groups that differ only in level are not taken for skew",
    (id) => (id % 3 === 0 ? 1.5 : 0) + 0.3 * new Random("level", id).normal(),
    [],
  ],
])("%s", async (_, levelOf, expected) => {
  const rows = panel((r, _x, { id, time }) => levelOf(id) + 0.3 * time + 0.3 * r.normal());
  expect(kinds(await quickly(modelOf("normal", { clusters: 2 }), rows))).toEqual(expected);
});
