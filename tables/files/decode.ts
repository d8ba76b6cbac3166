import { InputError, quote } from "../../core/errors.ts";

const CHUNK_BYTES = 1 << 20;
const NOT_ASCII = /\P{ASCII}+/gu;
/** Other encodings pass through a string, which holds little more than this. */
const MOST_RECODED_MEGABYTES = 500;

/** Files that are not text, by their first bytes, with the way out of each. */
const FOREIGN: readonly (readonly [start: string, advice: string])[] = [
  [
    "\xd0\xcf\x11\xe0",
    "an old or password-protected Excel workbook. Save it as .xlsx with no password, or as CSV",
  ],
  ["$FL", "an SPSS file. Export it as CSV or .xlsx"],
  ["<stata_dta>", "a Stata file. Export it with `export delimited`"],
  ["\x1f\x8b", "compressed, or an R data file. Unpack it, or export it with write.csv"],
  ["PAR1", "a Parquet file. Export it as CSV"],
  ["%PDF", "a PDF file. Give the data as CSV or .xlsx"],
];

export function startsWith(bytes: Uint8Array, start: string): boolean {
  return Array.from(start).every((character, at) => bytes[at] === character.charCodeAt(0));
}

function isUtf8(bytes: Uint8Array): boolean {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  try {
    for (let from = 0; from < bytes.length; from += CHUNK_BYTES) {
      decoder.decode(bytes.subarray(from, from + CHUNK_BYTES), { stream: true });
    }
    decoder.decode();
    return true;
  } catch {
    return false;
  }
}

/**
 * Text that is not all UTF-8. Where most of its accented stretches are, as when a line was pasted in from
 * elsewhere, those are kept; the rest is Windows-1252.
 */
function fromWindows(bytes: Uint8Array): Uint8Array {
  // Without `stream`, some versions of Node decode Windows-1252 as Latin-1.
  const windows = (some: Uint8Array): string =>
    new TextDecoder("windows-1252").decode(some, { stream: true });
  const byteOf = new Map(Array.from({ length: 128 }, (_, i) => [windows(Uint8Array.of(128 + i)), 128 + i]));
  const text = windows(bytes);
  const meant = new Map<string, string | undefined>();
  let lead = 0;
  for (const [stretch] of text.matchAll(NOT_ASCII)) {
    if (!meant.has(stretch)) {
      const own = Uint8Array.from(stretch, (character) => byteOf.get(character) ?? 0);
      meant.set(stretch, isUtf8(own) ? new TextDecoder().decode(own) : undefined);
    }
    lead += meant.get(stretch) === undefined ? -1 : 1;
  }
  return new TextEncoder().encode(
    lead < 0 ? text : text.replace(NOT_ASCII, (stretch) => meant.get(stretch) ?? stretch),
  );
}

/** UTF-16 shows in its byte-order mark, or in the zero beside each character of a header. */
function utf16Of(bytes: Uint8Array): string | undefined {
  if (startsWith(bytes, "\xff\xfe")) return "utf-16le";
  if (startsWith(bytes, "\xfe\xff")) return "utf-16be";
  const zeros = [0, 0];
  const length = Math.min(bytes.length, 400);
  for (let at = 0; at < length; at++) if (bytes[at] === 0) zeros[at % 2]++;
  if (Math.max(...zeros) <= length / 4 || Math.min(...zeros) > length / 20) return undefined;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

function decoderOf(encoding: string): TextDecoder {
  try {
    return new TextDecoder(encoding);
  } catch {
    throw new InputError(
      `In read.encoding: ${quote(encoding)} is not known. Give a name such as "windows-1250" or "shift_jis".`,
    );
  }
}

/** A text file as UTF-8 with no byte-order mark. Text that is neither UTF-8 nor UTF-16 is taken as Windows-1252. */
export function toUtf8(bytes: Uint8Array, file: string, given?: string): Uint8Array {
  const foreign = FOREIGN.find(([start]) => startsWith(bytes, start));
  if (foreign) throw new InputError(`${file} is ${foreign[1]}.`);
  const marked = startsWith(bytes, "\xef\xbb\xbf");
  const body = marked ? bytes.subarray(3) : bytes;
  const declared = utf16Of(body) ?? (marked ? undefined : given);
  let utf8 = body;
  if (declared || !isUtf8(body)) {
    if (body.length > MOST_RECODED_MEGABYTES * 1e6) {
      throw new InputError(
        `${file} is larger than ${MOST_RECODED_MEGABYTES} MB, the limit for text that is not UTF-8. Save it as UTF-8.`,
      );
    }
    utf8 = declared
      ? new TextEncoder().encode(decoderOf(declared).decode(body, { stream: true }))
      : fromWindows(body);
  }
  if (!utf8.includes(0)) return utf8;
  throw new InputError(
    `${file} is not text, or is damaged: it holds zero bytes. Export it again as CSV or .xlsx.`,
  );
}
