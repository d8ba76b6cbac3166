import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { MANUAL, proseOf } from "./pages.ts";

const linksOf = (page) =>
  Array.from(
    proseOf(page)
      .replace(/`[^`\n]*`/g, "")
      .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
    ([, file, anchor]) => ({
      target: file ? join(dirname(page), file) : page,
      anchor,
    }),
  );
const anchorsOf = (page) =>
  Array.from(proseOf(page).matchAll(/^#+ (.*)$/gm), ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, "")
      .replaceAll(" ", "-"),
  );

test("every link in the manual leads somewhere", () => {
  const broken = MANUAL.flatMap((page) =>
    linksOf(page)
      .filter(({ target, anchor }) => !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor)))
      .map(({ target, anchor }) => `${page} → ${target}#${anchor ?? ""}`),
  );
  expect(broken).toEqual([]);
});

test("every page is linked from another", () => {
  const linked = new Set(
    MANUAL.flatMap((page) =>
      linksOf(page)
        .map(({ target }) => target)
        .filter((target) => target !== page),
    ),
  );
  expect(MANUAL.slice(1).filter((page) => !linked.has(page))).toEqual([]);
});
