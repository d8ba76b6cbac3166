type Numbers = Uint8Array | Int32Array | Uint32Array | Float64Array;
const KINDS = [Uint8Array, Int32Array, Uint32Array, Float64Array];

/** False in a browser's page that is not isolated from other origins. */
export function canShareMemory(): boolean {
  return typeof SharedArrayBuffer !== "undefined";
}

/** The values in memory that other threads can read without a copy, if there is such memory. */
export function shared<Values extends Numbers>(values: Values): Values {
  if (!canShareMemory() || values.buffer instanceof SharedArrayBuffer) return values;
  const Kind = KINDS.find((kind) => values instanceof kind) as new (buffer: SharedArrayBuffer) => Numbers;
  const copy = new Kind(new SharedArrayBuffer(values.byteLength));
  copy.set(values);
  return copy as Values;
}

/** Moves every typed array in these nested objects and lists to shared memory, in place. */
export function shareArrays(holder: object, moved = new Map<object, Numbers>()): void {
  for (const [key, value] of Object.entries(holder)) {
    if (typeof value !== "object" || value === null) continue;
    if (!ArrayBuffer.isView(value)) shareArrays(value, moved);
    else {
      if (!moved.has(value)) moved.set(value, shared(value as Numbers));
      Object.assign(holder, { [key]: moved.get(value) });
    }
  }
}

/**
 * Hands changing data to several threads again and again, in the same shared memory. Sent as they are, the data would
 * leave a copy on every thread each time, for the garbage collector to find much later.
 */
export class Noticeboard {
  private readonly arrays = new Map<string, Numbers>();

  /** A copy of these nested objects, with their typed arrays shared. It overwrites what the last call returned. */
  post<Value>(value: Value, path = ""): Value {
    if (typeof value !== "object" || value === null) return value;
    if (!ArrayBuffer.isView(value)) {
      const entries = Object.entries(value).map(([key, inner]) => [key, this.post(inner, `${path}/${key}`)]);
      return Object.fromEntries(entries);
    }
    const numbers = value as unknown as Numbers;
    const known = this.arrays.get(path);
    if (known?.length === numbers.length) known.set(numbers);
    else this.arrays.set(path, shared(numbers));
    return this.arrays.get(path) as Value;
  }
}
