import { InputError } from "../core/errors.ts";

/** The adjusted Rand index of two partitions (Hubert and Arabie 1985): 1 when equal, about 0 by chance. */
export function adjustedRandIndex(a: ArrayLike<number | string>, b: ArrayLike<number | string>): number {
  if (a.length !== b.length)
    throw new InputError(
      `The partitions have ${a.length} and ${b.length} units. Give a label for each unit in both.`,
    );
  const pairsSharing = (key: (i: number) => number | string): number => {
    const counts = new Map<number | string, number>();
    let pairs = 0;
    for (let i = 0; i < a.length; i++) {
      const earlier = counts.get(key(i)) ?? 0;
      pairs += earlier;
      counts.set(key(i), earlier + 1);
    }
    return pairs;
  };
  const inA = pairsSharing((i) => a[i]);
  const inB = pairsSharing((i) => b[i]);
  const inBoth = pairsSharing((i) => JSON.stringify([a[i], b[i]]));
  if (inA === inBoth && inB === inBoth) return 1;
  const expected = (inA * inB) / ((a.length * (a.length - 1)) / 2);
  return (inBoth - expected) / ((inA + inB) / 2 - expected);
}
