import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, test } from "vitest";
import { scratch } from "../support/run.ts";

/** Runs the check on a tree of these files. */
function check(files: Record<string, string>) {
  const cwd = scratch();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), text);
  }
  const { status, stderr } = spawnSync("node", [resolve("scripts/check-imports.mjs")], {
    cwd,
    encoding: "utf8",
  });
  return { status, faults: stderr.split("\n").filter(Boolean) };
}

test("a cycle fails, whether a plain import, a re-export or a dynamic import closes it", () => {
  const closings = {
    dynamic: 'export const later = () => import("./a.ts");',
    export: 'export * from "./a.ts";',
    mixed: 'import { type A, a } from "./a.ts";',
    plain: 'import "./a.ts";',
  };
  const files = Object.entries(closings).flatMap(([name, closing]) => [
    [`src/${name}/a.ts`, 'import { b } from "./b.ts";'],
    [`src/${name}/b.ts`, 'import { c } from "./c.ts";'],
    [`src/${name}/c.ts`, closing],
  ]);
  const cycle = (name) => ["a", "b", "c", "a"].map((file) => `src/${name}/${file}.ts`).join(" → ");
  expect(check(Object.fromEntries(files))).toEqual({
    status: 1,
    faults: Object.keys(closings).map((name) => expect.stringContaining(cycle(name))),
  });
});

test("types and comments make no cycle", () => {
  const files = {
    "src/a.ts": 'import { b } from "./b.ts";',
    "src/b.ts": `import type { A } from "./a.ts";
      export type { A } from "./a.ts";
      type Module = typeof import("./a.ts");
      // import { a } from "./a.ts";`,
  };
  expect(check(files)).toEqual({ status: 0, faults: [] });
});

test("distributions lie between priors and tables, and families keep apart", () => {
  const files = {
    "priors/kernel.ts": 'import "../distributions/law.ts";',
    "distributions/law.ts": 'import "../tables/table.ts"; import type { Kernel } from "../priors/kernel.ts";',
    "tables/table.ts": 'import "../distributions/other.ts"; import "node:fs";',
    "models/one/family.ts": 'import "../two/family.ts"; import "../shared/blocks.ts";',
  };
  expect(check(files)).toEqual({
    status: 1,
    faults: [
      "distributions/law.ts imports ../priors/kernel.ts: imports must point down.",
      "models/one/family.ts imports ../two/family.ts: only the registry may import a family.",
      "tables/table.ts imports ../distributions/other.ts: imports must point down.",
      "tables/table.ts imports node:fs: only src/ may use Node's modules.",
    ],
  });
});
