import { join } from "node:path";
import { expect, test } from "vitest";
import { withNeighbors } from "../../../src/node/neighbors-file.ts";
import { expectInputError, scratch } from "../../support/run.ts";

const read = (content: string) =>
  withNeighbors(join(scratch({ "pairs.csv": content }), "spec.json"), { neighbors: "pairs.csv" });

test("the pairs in a file beside the spec keep their ids as written", async () => {
  expect((await read("from,to\n007,8\n8,1.50\n")).neighbors).toEqual([
    ["007", "8"],
    ["8", "1.50"],
  ]);
});

test("a third column and a missing id are named", async () => {
  await expectInputError(read("from,to,weight\na,b,2\n"), '"weight"', "two columns");
  await expectInputError(read("from,to\na,b\nc,\n"), "line 3", '"to"');
});
