import { test } from "vitest";
import { describeWithShared } from "../../support/data.ts";
import { expectTwoCauses } from "./two-causes.ts";

describeWithShared("joint models against lcmm", () => {
  test("two causes with late entry, by mcmc", () => expectTwoCauses("mcmc"));
});
