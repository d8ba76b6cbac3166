import { existsSync } from "node:fs";
import { readdir, readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { InputError, quote, suggest } from "../../core/errors.ts";
import { readJson, writeAtomically } from "../node/files.ts";
import { inFolder } from "../node/run-folder.ts";
import { type FitFlags, fitCommand } from "./fit.ts";
import { columns } from "./text.ts";

/** Each example is a folder with `spec.json`, its data, and a README whose first line says what it shows. */
const EXAMPLES = fileURLToPath(new URL("../examples/", import.meta.url));

async function listExamples(): Promise<{ name: string; about: string }[]> {
  const names = (await readdir(EXAMPLES)).filter((name) => existsSync(join(EXAMPLES, name, "spec.json")));
  const about = async (name: string): Promise<string> =>
    (await readFile(join(EXAMPLES, name, "README.md"), "utf8")).split("\n")[0].replace(/^# /, "");
  return Promise.all(names.sort().map(async (name) => ({ name, about: await about(name) })));
}

/** The files of an example by name. Data that it borrows from another example come along. */
async function filesOf(name: string): Promise<Map<string, Buffer>> {
  const folder = join(EXAMPLES, name);
  const files = new Map<string, Buffer>();
  for (const file of await readdir(folder)) files.set(file, await readFile(join(folder, file)));
  const { data } = (await readJson(join(folder, "spec.json"))) as { data: string };
  files.set(basename(data), await readFile(join(folder, data)));
  files.set("spec.json", Buffer.from(String(files.get("spec.json")).replace(data, basename(data))));
  return files;
}

export async function exampleCommand(name: string | undefined, flags: FitFlags): Promise<void> {
  const examples = await listExamples();
  if (name === undefined) {
    const rows = examples.map(({ name, about }) => [name, about]);
    console.log(
      flags.json ? JSON.stringify(examples) : `${columns(rows, 2)}\n\nRun one with: latentmix example NAME`,
    );
    return;
  }
  const names = examples.map((example) => example.name);
  if (!names.includes(name))
    throw new InputError(`There is no example ${quote(name)}. ${suggest(name, names)}`);

  const out = flags.out ?? name;
  await inFolder(out, { force: flags.force || flags.resume }, () => copyOut(name, out, flags));
  await fitCommand(join(out, "spec.json"), { ...flags, out });
}

async function copyOut(name: string, out: string, flags: FitFlags): Promise<void> {
  const files = await filesOf(name);
  for (const [file, content] of files) {
    const path = join(out, file);
    if (flags.force || flags.resume || !existsSync(path) || content.equals(await readFile(path))) continue;
    throw new InputError(
      `${path} exists and differs from the example's. Choose another folder with --out, or replace it with --force.`,
    );
  }
  for (const [file, content] of files) {
    // A spec that was edited to extend the run stays as it is.
    if (!flags.resume || !existsSync(join(out, file))) await writeAtomically(join(out, file), content);
  }
}
