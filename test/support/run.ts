import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { expect, onTestFinished } from "vitest";
import { fit as fitOnThreads, InputError } from "../../src/index.ts";
import { resolveSpec } from "../../src/spec/spec.ts";

export const CLI = resolve("dist/cli.js");

/** `fit` from the sources with seed 1. Workers exist only in the build, so it runs on this thread. */
export const fitAndCheck = (spec, data, options = {}) =>
  fitOnThreads({ seed: 1, ...spec }, data, { threads: 1, ...options });

/** The same without the checks of the model, which can cost more than the fit. */
export const fit = (spec, data, options = {}) => fitAndCheck(unchecked(spec), data, options);

/** Turns the checks off unless the spec asks for them. A spec that is wrong stays as it is, for `fit` to refuse. */
export function unchecked(spec) {
  try {
    if (!("checks" in resolveSpec(spec).method)) return spec;
  } catch {
    return spec;
  }
  return { ...spec, method: { checks: false, ...spec.method } };
}

/** A folder that is removed when the test ends, holding `files`; objects are written as JSON. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "latentmix-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    const raw = typeof content === "string" || content instanceof Uint8Array;
    writeFileSync(join(folder, name), raw ? content : JSON.stringify(content));
  }
  return folder;
}

/** A PATH on which Slurm's programs are stand-ins that fail, so that no test reaches a real cluster. */
export const PATH = `${resolve("test/support/no-slurm")}:${process.env.PATH}`;

/** Runs the built command in `folder`. */
export function latentmix(folder: string, ...args: string[]) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [CLI, ...args], {
    cwd: folder,
    env: { ...process.env, PATH },
    encoding: "utf8",
    maxBuffer: 1e9,
  });
  return { status, stdout, stderr };
}

/** Expects an input error whose message holds each of `parts`. */
export async function expectInputError(work, ...parts: (string | RegExp)[]) {
  const error = await Promise.resolve(work)
    .then((value) => (typeof value === "function" ? value() : value))
    .then(
      () => undefined,
      (thrown) => thrown,
    );
  expect(error, String(error?.stack)).toBeInstanceOf(InputError);
  for (const part of parts) expect(error.message).toMatch(part);
}

/** The built library, which can start worker threads. */
export const builtLibrary = () => import(/* @vite-ignore */ resolve("dist/index.js"));
