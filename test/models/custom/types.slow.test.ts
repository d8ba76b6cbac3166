import { expect, test } from "vitest";
import { typeErrorsIn } from "./compile.ts";

test("fit takes a definition or a module, with typed or untyped data", () => {
  expect(typeErrorsIn("test/models/custom/fit-types.ts")).toEqual([]);
});
