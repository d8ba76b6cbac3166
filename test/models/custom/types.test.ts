import { expect, test } from "vitest";
import { typeErrorsIn } from "./compile.ts";

test("wrong parameter names do not compile, and right ones do", () => {
  expect(typeErrorsIn("test/models/custom/types.ts")).toEqual([]);
});
