import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { FAMILIES } from "../../models/registry.ts";

const pages = [
  "README.md",
  ...readdirSync("docs").flatMap((name) => (name.endsWith(".md") ? [join("docs", name)] : [])),
];
const read = (page) => readFileSync(page, "utf8");
const linksOf = (page) =>
  Array.from(
    read(page)
      .replace(/```[\s\S]*?```|`[^`\n]*`/g, "")
      .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
    ([, file, anchor]) => ({
      target: file ? join(dirname(page), file) : page,
      anchor,
    }),
  );
const anchorsOf = (page) =>
  Array.from(read(page).matchAll(/^#+ (.*)$/gm), ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, "")
      .replaceAll(" ", "-"),
  );

test("every link in the manual leads somewhere", () => {
  const broken = pages.flatMap((page) =>
    linksOf(page)
      .filter(({ target, anchor }) => !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor)))
      .map(({ target, anchor }) => `${page} → ${target}#${anchor ?? ""}`),
  );
  expect(broken).toEqual([]);
});

test("every page is linked from another, and every family is in the table of models", () => {
  const linked = new Set(pages.flatMap((page) => linksOf(page).map(({ target }) => target)));
  expect(pages.slice(1).filter((page) => !linked.has(page))).toEqual([]);
  expect(Object.keys(FAMILIES).filter((type) => !read("docs/models.md").includes(`\`${type}\``))).toEqual([]);
});
