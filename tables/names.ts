// How a name in a spec finds its column.

/** Equal for names that differ only in letter case, or in having spaces, dots or underscores between words. */
export function nameKey(name: string): string {
  return name
    .normalize("NFKC")
    .trim()
    .toLowerCase()
    .replace(/[\s._]+/g, "_");
}

/** As `nameKey`, also without accents, hyphens between letters and a closing sign: "Âge?" is "age". */
function plainKey(name: string): string {
  return nameKey(name)
    .normalize("NFD")
    .replace(/[\u0300-\u036f]/g, "")
    .replace(/(?<=\p{L})-(?=\p{L})/gu, "_")
    .replace(/_?[?:*]$/, "");
}

/** "CRP (mg/L)" as "CRP" and " (mg/L)". A number in brackets is an index, not a unit. */
export function splitUnits(name: string): [bare: string, units: string] {
  const bare = name.replace(/(?<=\S)(?:\s?\((?![\d,]+\))[^()]+\)|\s?\[(?![\d,]+\])[^[\]]+\])$/, "");
  return [bare, name.slice(bare.length)];
}

type Key = (name: string) => string;

/**
 * The keys of a column and of the name asked for, strictest first. Only the column may shed its units, so
 * "CRP (mg/L)" never finds "CRP (mg/dL)".
 */
const RULES: readonly (readonly [own: Key, asked: Key])[] = [
  [String, String],
  [nameKey, nameKey],
  [plainKey, plainKey],
  [(name) => plainKey(splitUnits(name)[0]), plainKey],
];

/** A function that gives the positions of the names that fit one, under the strictest rule by which any does. */
export function nameFinder(names: readonly string[]): (name: string) => readonly number[] {
  const indices: Map<string, number[]>[] = [];
  const indexBy = (key: Key): Map<string, number[]> => {
    const groups = new Map<string, number[]>();
    names.map(key).forEach((own, j) => {
      if (!groups.get(own)?.push(j)) groups.set(own, [j]);
    });
    return groups;
  };
  return (name) => {
    for (const [rule, [own, asked]] of RULES.entries()) {
      indices[rule] ??= indexBy(own);
      const found = indices[rule].get(asked(name));
      if (found) return found;
    }
    return [];
  };
}
