import { InputError } from "./errors.ts";

export type Shape = readonly number[];

/** An array of any rank, stored row by row. A scalar has the shape []. */
export interface Tensor<Item> {
  readonly shape: Shape;
  readonly items: readonly Item[];
}

/** Lists of lists, to any depth. */
export type Nested<Item> = Item | ArrayLike<Nested<Item>>;

export function sizeOf(shape: Shape): number {
  return shape.reduce((size, length) => size * length, 1);
}

export function sameShape(a: Shape, b: Shape): boolean {
  return a.length === b.length && a.every((length, axis) => length === b[axis]);
}

/** "a single number", "a list of 8", "a 3 × 2 array". */
export function describeShape(shape: Shape): string {
  if (shape.length === 0) return "a single number";
  return shape.length === 1 ? `a list of ${shape[0]}` : `a ${shape.join(" × ")} array`;
}

/** The indices, from 0, of the item at `position`. */
export function indicesOf(shape: Shape, position: number): number[] {
  return shape.map((length, axis) => Math.floor(position / sizeOf(shape.slice(axis + 1))) % length);
}

/** `theta[2,1]`, counting from 1. */
export function elementName(name: string, shape: Shape, position: number): string {
  if (shape.length === 0) return name;
  return `${name}[${shape.length === 1 ? position + 1 : indicesOf(shape, position).map((i) => i + 1)}]`;
}

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || ArrayBuffer.isView(value);
}

/** Reads nested lists. `leaf` reads whatever is not a list, and may itself give an array. */
export function readTensor<Item>(
  given: unknown,
  place: string,
  leaf: (value: unknown) => Tensor<Item>,
): Tensor<Item> {
  if (!isList(given)) return leaf(given);
  if (given.length === 0) throw new InputError(`In ${place}: the list is empty. Give at least one value.`);
  const items: Item[] = [];
  let inner: Shape = [];
  for (let i = 0; i < given.length; i++) {
    const part = readTensor(given[i], place, leaf);
    if (i === 0) inner = part.shape;
    else if (!sameShape(inner, part.shape)) {
      throw new InputError(
        `In ${place}: entry ${i + 1} is ${describeShape(part.shape)}, but entry 1 is ${describeShape(inner)}. ` +
          "Make them alike, or declare each entry on its own.",
      );
    }
    for (const item of part.items) items.push(item);
  }
  return { shape: [given.length, ...inner], items };
}

/** The first thing in nested lists that is no list, and the shape that they have if they are all alike. */
export function firstLeaf(given: unknown): { shape: Shape; leaf: unknown } {
  const shape: number[] = [];
  const seen = new Set<unknown>();
  let leaf = given;
  for (; isList(leaf) && !seen.has(leaf); leaf = leaf[0]) {
    seen.add(leaf);
    shape.push(leaf.length);
  }
  return { shape, leaf };
}

/** Nested lists of numbers in a given shape, with NaN for null; undefined if they are anything else. */
export function readNumbers(given: unknown, shape: Shape): Float64Array | undefined {
  const numbers = new Float64Array(sizeOf(shape));
  let count = 0;
  const read = (list: unknown, axis: number): boolean => {
    if (!isList(list) || list.length !== shape[axis]) return false;
    for (let i = 0; i < list.length; i++) {
      const value = list[i];
      if (axis + 1 < shape.length) {
        if (!read(value, axis + 1)) return false;
      } else if (typeof value === "number" || typeof value === "boolean" || value === null)
        numbers[count++] = Number(value ?? Number.NaN);
      else return false;
    }
    return true;
  };
  return read(given, 0) ? numbers : undefined;
}

export function toNested(shape: Shape, values: ArrayLike<number>, from = 0): Nested<number> {
  if (shape.length === 0) return values[from];
  const inner = shape.slice(1);
  const step = sizeOf(inner);
  return Array.from({ length: shape[0] }, (_, i) => toNested(inner, values, from + i * step));
}

/** The shape that both stretch to, matched from their last axes as in NumPy; undefined if there is none. */
export function commonShape(a: Shape, b: Shape): Shape | undefined {
  if (a.length < b.length) return commonShape(b, a);
  const padded = [...a.slice(b.length).fill(1), ...b];
  if (a.some((length, axis) => length !== padded[axis] && length > 1 && padded[axis] > 1)) return undefined;
  return a.map((length, axis) => Math.max(length, padded[axis]));
}

/** Maps a position in `to` to the position in `from` that is stretched onto it. */
export function stretching(from: Shape, to: Shape): (position: number) => number {
  if (sizeOf(from) === 1) return () => 0;
  if (sizeOf(from) === sizeOf(to)) return (position) => position;
  return (position) => {
    let [source, stride, rest] = [0, 1, position];
    for (let back = 1; back <= from.length; back++) {
      const [own, full] = [from[from.length - back], to[to.length - back]];
      if (own > 1) source += (rest % full) * stride;
      stride *= own;
      rest = Math.floor(rest / full);
    }
    return source;
  };
}
