// A model may be code: a definition passed in, or a module that exports one. Only this file runs a module.
import { InputError, quote } from "../../core/errors.ts";
import { attachCode, codeOf, type ModelCode } from "../../models/shared/options/code.ts";

interface Coded {
  readonly type: string;
  readonly module?: unknown;
  readonly define?: unknown;
}

const builtin = globalThis.process?.getBuiltinModule;

/** Lets a module import "latentmix" where none is installed beside it, as after a global install. */
function offerOwnCopy(): void {
  // In a variable, the name does not lead a bundler to copy the file.
  const entry = "./index.js";
  const own = JSON.stringify(new URL(entry, import.meta.url).href);
  const hook =
    "export const resolve = (name, context, next) => name === 'latentmix' ? " +
    `next(name, context).catch(() => next(${own}, context)) : next(name, context);`;
  builtin("node:module").register(`data:text/javascript,${encodeURIComponent(hook)}`);
}

async function importModule(url: string): Promise<{ readonly default?: Coded }> {
  try {
    return await import(/* @vite-ignore */ url);
  } catch (error) {
    if (!builtin || !/Cannot find package 'latentmix'/.test(String(error))) throw error;
    offerOwnCopy();
    return import(/* @vite-ignore */ `${url}&again`);
  }
}

async function locate(module: string): Promise<{ url: string; bytes: Uint8Array<ArrayBuffer> }> {
  if (!builtin) {
    const url = new URL(module, location.href).href;
    return { url, bytes: new Uint8Array(await (await fetch(url)).arrayBuffer()) };
  }
  const url = module.startsWith("file:") ? new URL(module) : builtin("node:url").pathToFileURL(module);
  return { url: url.href, bytes: new Uint8Array(builtin("node:fs").readFileSync(url)) };
}

async function loadModule(module: string): Promise<ModelCode & { readonly url: string }> {
  const fail = (cause: string) => (error: Error) => {
    throw new InputError(`In model.module: ${quote(module)} ${cause} (${error.message})`);
  };
  if (module.startsWith("sha256:")) {
    throw new InputError(
      "In model.module: a result keeps only the hash of its module. Give the module's path.",
    );
  }
  const { url, bytes } = await locate(module).catch(fail("cannot be read. Check the path."));
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
  const hash = `sha256:${Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
  // With the hash in its address, a module that was edited since an earlier fit is run afresh.
  const loaded = await importModule(`${url}?${hash}`).catch(fail("failed to load. Correct it."));
  const define = loaded.default?.define;
  if (typeof define === "function") return { url, hash, define };
  throw new InputError(
    `In model.module: ${quote(module)} exports no model. Write "export default defineModel(...)" in it.`,
  );
}

/** A model's options, ready to prepare: its code, if it has any, is loaded and kept out of copies and JSON. */
export async function withCode<Options extends Coded>(model: Options): Promise<Options> {
  const { define, ...rest } = model;
  if (typeof define === "function") return attachCode(rest as Options, { define });
  if (typeof model.module !== "string" || codeOf(model)) return model;
  const { url, ...code } = await loadModule(model.module);
  return attachCode({ ...model, module: url }, code);
}

/** Whether other threads can build the model. A function cannot be sent to them; the address of a module can. */
export function canTravel(model: Coded): boolean {
  return !codeOf(model) || model.module !== undefined;
}

/**
 * The options of a fitted model with its code: that which `fit` used, or `given`. A result names no
 * module, so that opening one can never run any.
 */
export async function withFittedCode<Options extends Coded>(
  model: Options,
  given: unknown,
): Promise<Options> {
  if (given === undefined) return model;
  const code = typeof given === "object" && given !== null && codeOf(await withCode(given as Coded));
  if (!code || model.type !== (given as Coded).type) {
    throw new InputError("In the option model: give the custom model that was fitted, as in its spec.");
  }
  if (code.hash && model.module && code.hash !== model.module) {
    throw new InputError("The model's module has changed since the fit. Restore it, or fit again.");
  }
  return attachCode({ ...model }, code);
}
