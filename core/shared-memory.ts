type Numbers = Uint8Array | Int32Array | Uint32Array | Float64Array;

/** False in a browser's page that is not isolated from other origins. */
export function canShareMemory(): boolean {
  return typeof SharedArrayBuffer !== "undefined";
}

/** The values in memory that other threads can read without a copy, if there is such memory. */
export function shared<Values extends Numbers>(values: Values): Values {
  if (!canShareMemory() || values.buffer instanceof SharedArrayBuffer) return values;
  const Kind = values.constructor as new (buffer: SharedArrayBuffer) => Values;
  const copy = new Kind(new SharedArrayBuffer(values.byteLength));
  copy.set(values);
  return copy;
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
