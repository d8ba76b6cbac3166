/** The part of a model's options that is code, and so cannot be copied, saved or sent to a thread. */
export interface ModelCode {
  readonly define: unknown;
  /** Of the module that it came from, as "sha256:…". */
  readonly hash?: string;
}

/** Kept beside the options, because they are recorded in the result and cloned for threads, and a function can be neither. */
const codes = new WeakMap<object, ModelCode>();

export function attachCode<Options extends object>(options: Options, code: ModelCode | undefined): Options {
  if (code) codes.set(options, code);
  return options;
}

export function codeOf(options: object): ModelCode | undefined {
  return codes.get(options);
}
