// The reference pages list every public name, and no page mentions one that does not exist.
import { existsSync } from "node:fs";
import ts from "typescript";
import { expect, test } from "vitest";
import { program } from "../../src/cli/program.ts";
import { METHODS } from "../../src/spec/method.ts";
import { readJson } from "../support/data.ts";
import { EXAMPLES } from "../support/examples.ts";
import { codeIn, EXAMPLE_PAGES, MANUAL, proseOf, read, rowsOf, sectionOf, snippetsOf } from "./pages.ts";

const compiled = ts.createProgram(["src/index.ts", "src/node.ts"], { lib: ["lib.es5.d.ts"], types: [] });
const checker = compiled.getTypeChecker();
const exportsOf = (file) =>
  checker.getExportsOfModule(checker.getSymbolAtLocation(compiled.getSourceFile(file)));
const namesOf = (symbols) => symbols.map(({ name }) => name).sort();

function keysOf(type: string) {
  const symbol = checker.getAliasedSymbol(exportsOf("src/index.ts").find(({ name }) => name === type));
  return namesOf(checker.getDeclaredTypeOfSymbol(symbol).getProperties());
}

/** The names in one column of a text's tables. */
const listed = (text, column) =>
  rowsOf(text).flatMap((row) => codeIn(row[column] ?? "").map((code) => code.split("(")[0]));
const without = (names, others) => names.filter((name) => !others.includes(name));
const flagsIn = (text) => text.match(/(?<![\w-])--[a-z][a-z-]*/g) ?? [];
const flagsOf = (command) => command.options.filter(({ hidden }) => !hidden).map(({ long }) => long);

test("docs/reference/api.md has every export, and no other", () => {
  const types = listed(read("docs/reference/api.md"), "Types");
  const values = (entry) => listed(sectionOf("docs/reference/api.md", `\`${entry}\``), "Export");
  expect([...values("latentmix"), ...types].sort()).toEqual(namesOf(exportsOf("src/index.ts")));
  expect(values("latentmix/node").sort()).toEqual(namesOf(exportsOf("src/node.ts")));
});

test("docs/reference/spec.md has every key of a spec, and of each engine", () => {
  const [spec, methods] = sectionOf("docs/reference/spec.md", "A spec").split("### Methods");
  expect(listed(spec, "Key").sort()).toEqual(keysOf("Spec"));
  for (const [engine, { shape }] of Object.entries(METHODS)) {
    const applies = ({ Engines }) => Engines.startsWith("all but") !== codeIn(Engines).includes(engine);
    const keys = rowsOf(methods).flatMap((row) => (applies(row) ? codeIn(row.Key) : []));
    const taken = Object.keys(shape).filter((key) => shape[key].def.innerType?.def.type !== "never");
    expect(["type", ...keys].sort(), engine).toEqual(taken.sort());
  }
  expect(without(Object.keys(METHODS.mcmc.shape.start.unwrap().shape), codeIn(methods))).toEqual([]);
});

test("docs/reference/spec.md has every common key of a result", () => {
  const section = sectionOf("docs/reference/spec.md", "A result");
  expect(without([...keysOf("Result"), ...keysOf("Criteria")], codeIn(section))).toEqual([]);
  expect(without(listed(section, "Key"), [...keysOf("Result"), "outliers", "imputations"])).toEqual([]);
});

test("docs/reference/spec.md has every command and flag", () => {
  const section = sectionOf("docs/reference/spec.md", "The command");
  expect(listed(section, "Command").sort()).toEqual(program.commands.map((command) => command.name()).sort());
  for (const command of program.commands) {
    const usage = section.split("\n").filter((line) => line.startsWith(`latentmix ${command.name()} `));
    expect(without(flagsOf(command), ["--json", ...flagsIn(usage.join(" "))]), command.name()).toEqual([]);
  }
});

/** What does not exist, of the things that a line of code names. */
function unknownIn(line: string) {
  const [, script] = line.match(/^npm run ([\w:]+)/) ?? [];
  if (script) return without([script], Object.keys(readJson("package.json").scripts));
  if (
    /^(src|models|diagnostics|samplers|priors|distributions|tables|core|scripts|test|bench|examples)\/[\w./-]*$/.test(
      line,
    )
  )
    return existsSync(line) ? [] : [line];
  const [, name, rest] = line.match(/^(?:npx )?latentmix ([a-z]+)([^#]*)/) ?? [];
  const command = program.commands.find((command) => command.name() === name);
  if (!command) return name && name !== "help" ? [name] : [];
  const example = name === "example" ? (rest.match(/(?<=^ )[a-z][\w-]*/) ?? []) : [];
  return [...without(flagsIn(rest), ["--help", ...flagsOf(command)]), ...without(example, EXAMPLES)];
}

test("every command, flag, example, script and source file that a page mentions exists", () => {
  expect(unknownIn("latentmix example pcb --fast --out x")).toEqual(["--fast", "pcb"]);
  const unknown = [...MANUAL, ...EXAMPLE_PAGES].flatMap((page) =>
    [...codeIn(proseOf(page)), ...snippetsOf(page).flatMap(({ text }) => text.split("\n"))]
      .flatMap(unknownIn)
      .map((name) => `${page}: ${name}`),
  );
  expect(unknown).toEqual([]);
});
