import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { judgeCount } from "../../diagnostics/count.ts";

/** Judges four chains of 1,000 draws. */
function verdictOn(count: (chain: number, draw: number) => number, evidence = {}) {
  const counts = Float64Array.from(range(4000), (i) => count(Math.floor(i / 1000), i % 1000));
  const effort = { fromBothSides: true, sweeps: 4000, proposed: 600, expected: 1e-6 };
  return judgeCount({ counts, chains: 4, mode: 2, ...effort, ...evidence });
}

const failing = (text: string) => ({ ok: false, problems: [expect.stringContaining(text)] });
const PASSING = { ok: true, problems: [] };

test("a count that mixes passes, and one with the same probabilities that seldom changes fails", () => {
  const random = new Random("count");
  expect(verdictOn(() => 2 + Number(random.uniform() < 0.2))).toEqual(PASSING);
  expect(verdictOn((_, draw) => 2 + Number(draw % 500 < 100))).toEqual(failing("(ESS) is"));
});

test("a brief visit to another count passes, and a long one fails", () => {
  const visit = (length: number) => verdictOn((chain, draw) => 2 + Number(chain === 0 && draw < length));
  expect(visit(15)).toEqual(PASSING);
  expect(visit(150)).toEqual(failing("R-hat is"));
});

test("chains that each keep a count of their own fail", () => {
  expect(verdictOn((chain) => 2 + Number(chain === 3))).toEqual(failing("disagree"));
});

test("a count that never changes passes only with other evidence", () => {
  const still = (evidence) => verdictOn(() => 2, evidence);
  expect(still({})).toEqual(PASSING);
  expect(still({ expected: 0.5 })).toEqual(failing("came close"));
  expect(still({ fromBothSides: false, proposed: 0 })).toEqual(failing("nothing shows"));
  expect(still({ fromBothSides: false })).toEqual({
    ...PASSING,
    notes: [expect.stringContaining("600 proposals")],
  });
});
