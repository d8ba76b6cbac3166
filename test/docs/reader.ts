// Does with each snippet of a page what a reader would. `RULES` has what is done with each language.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { expect } from "vitest";
import { readTable } from "../../src/node.ts";
import { readJson } from "../support/data.ts";
import { shortened } from "../support/examples.ts";
import { CLI, PATH } from "../support/run.ts";
import { read, snippetsOf } from "./pages.ts";
import { provideFor, readersFolder, SPEC } from "./stand-ins.ts";

/** One thread spends the least CPU time. One replicate cannot pass a verdict, so exit code 3 is no fault there. */
const SHELL = `
set -eo pipefail
latentmix() {
  case "$*" in
    experiment*--slurm*) node "$CLI" "$@" --dry-run ;;
    experiment*) node "$CLI" "$@" --threads 1 --replicates 1 || [ $? = 3 ] ;;
    fit* | example*) node "$CLI" "$@" --threads 1 ;;
    *) node "$CLI" "$@" ;;
  esac
}
npx() { [ "$1" = latentmix ] && "$@"; }
npm() { if [ "$1" = start ]; then ${readJson("package.json").scripts.start.replace("node dist/cli.js", "latentmix")}; fi; }
git() { :; }
sbatch() { :; }
`;

/** What a program may use without declaring it: the reader's `spec`, and in a page a `fetch` of its folder. */
const GLOBALS = `
globalThis.spec = ${JSON.stringify(SPEC)};
globalThis.fetch = async (path) => new Response(process.getBuiltinModule("node:fs").readFileSync(path));
`;

function execute({ folder, printed }, command: string, ...args: string[]) {
  const env = { ...process.env, CLI, PATH: `${folder}/node_modules/.bin:${PATH}` };
  const { status, stdout, stderr } = spawnSync(command, args, { cwd: folder, encoding: "utf8", env });
  expect(status, stderr).toBe(0);
  printed.push({ stdout, stderr });
}

function runShell(reader, text: string) {
  provideFor(reader.folder, text);
  execute(reader, "bash", "-c", SHELL + text);
}

function runProgram(reader, text: string) {
  provideFor(reader.folder, (text.match(/"[^"\n]*"/g) ?? []).join(" "));
  const compilerOptions = { target: "esnext", module: "esnext", verbatimModuleSyntax: true };
  const { outputText, diagnostics } = ts.transpileModule(text, { compilerOptions, reportDiagnostics: true });
  expect(diagnostics.map(({ messageText }) => messageText)).toEqual([]);
  execute(reader, process.execPath, "--input-type=module", "--eval", GLOBALS + outputText);
}

function runPage(reader, text: string) {
  const [, script] = text.match(/<script type="module">([\s\S]*)<\/script>/);
  runProgram(reader, script.replaceAll('"./latentmix/', '"./node_modules/latentmix/'));
}

/** A part of a spec, which names no family, is laid over the reader's. */
function runJson(reader, text: string) {
  const given = JSON.parse(text);
  const whole = given.model?.type
    ? { seed: 1, ...given }
    : { ...SPEC, ...given, data: SPEC.data, model: { ...SPEC.model, ...given.model } };
  const command = given.source ? "experiment" : given.parameters ? "simulate" : "fit";
  const json = JSON.stringify(command === "fit" ? shortened(whole) : given);
  provideFor(reader.folder, json);
  writeFileSync(join(reader.folder, "snippet.json"), json);
  runShell(reader, `latentmix ${command} snippet.json`);
}

async function readAsTable({ folder }, text: string) {
  writeFileSync(join(folder, "snippet.csv"), text);
  expect((await readTable(join(folder, "snippet.csv"))).rows).toBeGreaterThan(0);
}

/** Where R and Python are not run, the files that they open must be those that the page has made. */
function findFiles({ folder }, text: string) {
  const files = Array.from(text.matchAll(/"([\w/-]+\.\w+)"/g), ([, file]) => file);
  expect(files.filter((file) => !existsSync(join(folder, file)))).toEqual([]);
}

function runScript(reader, ...[program, ...args]: string[]) {
  const command = join(reader.folder, "node_modules/.bin/latentmix");
  writeFileSync(command, `#!/bin/sh\nexec "${process.execPath}" "$CLI" "$@"\n`, { mode: 0o755 });
  execute(reader, program, ...args);
}

/** Rules that really run R and Python, which only the slow tests may need. */
export const INTERPRETERS = {
  r: (reader, text) => {
    writeFileSync(join(reader.folder, "snippet.R"), text);
    runScript(reader, "Rscript", "snippet.R");
  },
  python: (reader, text) => runScript(reader, "/usr/bin/python3", "-c", text),
};

const wordsOf = (text: string) => text.match(/[a-z]+/gi) ?? [];

/** Figures move with any change to a sampler, so output is compared by its words. */
function findInOutput({ printed }, text: string) {
  const seen = new Set(printed.flatMap(({ stdout, stderr }) => wordsOf(`${stdout} ${stderr}`)));
  const unseen = wordsOf(text).filter((word) => !seen.has(word));
  expect(unseen, "words that no earlier snippet printed").toEqual([]);
}

/** The page does not provoke a message that it quotes. Each sentence must share three running words with the code. */
function findInCode(_, text: string) {
  const files = readdirSync("dist").filter((name) => name.endsWith(".js"));
  const code = files.map((name) => read(join("dist", name))).join("");
  const isInCode = (words) =>
    words.some((_, i) => i >= 2 && code.includes(words.slice(i - 2, i + 1).join(" ")));
  const sentences = text.split(/\.\s/).map((sentence) => sentence.trim().split(/\s+/));
  expect(sentences.filter((words) => words.length >= 3 && !isInCode(words))).toEqual([]);
}

function ruleForText(text: string) {
  // A synopsis is compared with the command's flags, as every mention of a command is, in names.test.ts.
  if (/^(latentmix .*\n)+$/.test(text)) return () => {};
  if (/^(error|warning): /.test(text)) return findInCode;
  return /^(\S+[,;]\S.*\n)+$/.test(text) ? readAsTable : findInOutput;
}

const RULES = {
  sh: runShell,
  js: runProgram,
  ts: runProgram,
  html: runPage,
  json: runJson,
  csv: readAsTable,
  r: findFiles,
  python: findFiles,
};

/** Follows a page from its top, in an empty folder. Returns that, and what each snippet that ran has printed. */
export async function follow(page: string, otherRules = {}) {
  const reader = { folder: readersFolder(), printed: [] };
  const snippets = snippetsOf(page);
  for (const [index, { place, language, text, before }] of snippets.entries()) {
    const file = (before.match(/\bas\s+`([\w.-]+\.\w+)`:\s+$/) ?? text.match(/^\/\/ ([\w-]+\.\w+)\n/))?.[1];
    if (file) writeFileSync(join(reader.folder, file), text);
    if (file && language === "json") provideFor(reader.folder, text);
    if (file && snippets.slice(index + 1).some((later) => later.text.includes(file))) continue;
    const rule = ["", "text"].includes(language) ? ruleForText(text) : { ...RULES, ...otherRules }[language];
    expect(rule, `${place}: a rule for a block of ${language}`).toBeDefined();
    try {
      await rule(reader, text);
    } catch (error) {
      throw new Error(`${place}: ${error.message}`, { cause: error });
    }
  }
  return { folder: reader.folder, printed: reader.printed.map(({ stdout }) => stdout) };
}
