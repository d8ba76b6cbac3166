// The parts of an xlsx file: its list of sheets, and the strings and formats that they share.
import { unzipSync } from "fflate/browser";
import { InputError } from "../../core/errors.ts";
import { type Format, parseSheet, type Sheet, type SheetContext, unescaped } from "./sheet.ts";
import { isOn, walkXml } from "./xml.ts";

const MOST_UNPACKED_MEGABYTES = 500;
const MOST_PARTS = 65_535;

export interface Tab {
  readonly name: string;
  readonly hidden: boolean;
  /** Reads the cells. Absent from a sheet that holds only a chart. */
  readonly open?: () => Sheet;
}

/** Gives a part of the archive as text. */
type Parts = (path: string) => string | undefined;

function partsOf(bytes: Uint8Array, file: string): Parts {
  const names = new Map<string, string>();
  let [total, count] = [0, 0];
  unzipSync(bytes, {
    filter({ name, originalSize }) {
      if (++count > MOST_PARTS) throw new RangeError("The archive has too many parts.");
      total += originalSize;
      names.set(name.replaceAll("\\", "/").toLowerCase(), name);
      return false;
    },
  });
  if (total > MOST_UNPACKED_MEGABYTES * 1e6) {
    throw new InputError(
      `${file} unpacks to more than ${MOST_UNPACKED_MEGABYTES} MB, which is the limit. Save the sheet as CSV.`,
    );
  }
  return (path) => {
    const own = names.get(path.toLowerCase());
    return own && new TextDecoder().decode(unzipSync(bytes, { filter: ({ name }) => name === own })[own]);
  };
}

function builtInFormat(id: number): Format {
  const among = (first: number, last: number): boolean => id >= first && id <= last;
  if (id === 46) return "elapsed";
  if (among(18, 21) || among(32, 33) || among(45, 47)) return "clock";
  return among(14, 22) || among(27, 36) || among(50, 58) ? "date" : "number";
}

function formatOf(code: string): Format {
  // Literal text, colors, conditions and locales say nothing of the value.
  const signs = code.slice(0, 255).replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|standard/gi, "");
  if (/\[[hms]+\]/i.test(signs)) return "elapsed";
  if (/[#?]|(?<!s[.,]0*)0/i.test(signs)) return "number";
  if (/[dy]/i.test(signs)) return "date";
  return /[hs]/i.test(signs) ? "clock" : /m/i.test(signs) ? "date" : "number";
}

function formatsIn(styles: string): Format[] {
  const own = new Map<number, Format>();
  const ids: number[] = [];
  let list = "";
  walkXml(styles, {
    open(tag, attribute) {
      if (["numFmts", "cellStyleXfs", "cellXfs", "dxfs"].includes(tag)) list = tag;
      const id = Number(attribute("numFmtId") ?? 0);
      if (tag === "numFmt" && list === "numFmts") own.set(id, formatOf(attribute("formatCode") ?? ""));
      if (tag === "xf" && list === "cellXfs") ids.push(id);
    },
  });
  return ids.map((id) => own.get(id) ?? builtInFormat(id));
}

function stringsIn(xml: string): string[] {
  const strings: string[] = [];
  let [text, phonetic] = ["", false];
  walkXml(xml, {
    open(tag) {
      if (tag === "si") text = "";
      phonetic ||= tag === "rPh";
    },
    close(tag, inner) {
      if (tag === "t" && !phonetic) text += inner;
      else if (tag === "rPh") phonetic = false;
      else if (tag === "si") strings.push(unescaped(text));
    },
  });
  return strings;
}

interface Link {
  readonly id?: string;
  /** Such as "worksheet", "chartsheet" or "styles". */
  readonly type?: string;
  readonly path: string;
}

/** What the part at `path` refers to. The empty path is the archive itself. */
function linksOf(parts: Parts, path: string): Link[] {
  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  const xml = parts(`${folder}_rels/${path.slice(folder.length)}.rels`);
  const links: Link[] = [];
  walkXml(xml ?? "<none/>", {
    open(_, attribute) {
      const [id, type, target] = [attribute("Id"), attribute("Type")?.split("/").pop(), attribute("Target")];
      if (target) links.push({ id, type, path: target.startsWith("/") ? target.slice(1) : folder + target });
    },
  });
  return links;
}

function unlessDamaged<Value>(file: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(
      `${file} is not an Excel workbook, or is damaged. Save it again as .xlsx or as CSV.`,
    );
  }
}

function tabsIn(parts: Parts, file: string): Tab[] {
  const required = (path = ""): string => {
    const xml = parts(path);
    if (!xml) throw new SyntaxError(`The part ${path} is missing.`);
    return xml;
  };
  const main = linksOf(parts, "").find(({ type }) => type === "officeDocument")?.path ?? "xl/workbook.xml";
  const links = linksOf(parts, main);
  const listed: (Tab & { readonly link?: Link })[] = [];
  let [from1904, recalculates] = [false, false];
  walkXml(required(main), {
    open(tag, attribute) {
      from1904 ||= tag === "workbookPr" && isOn(attribute("date1904"));
      recalculates ||= tag === "calcPr" && isOn(attribute("fullCalcOnLoad"));
      if (tag !== "sheet") return;
      const [name = "", state = "visible", own] = ["name", "state", "id"].map(attribute);
      listed.push({ name, hidden: state !== "visible", link: links.find(({ id }) => id === own) });
    },
  });
  if (listed.length === 0) throw new SyntaxError("There are no sheets.");
  const shared = (type: string): string =>
    parts(links.find((link) => link.type === type)?.path ?? `xl/${type}.xml`) || "<none/>";
  const [strings, formats] = [stringsIn(shared("sharedStrings")), formatsIn(shared("styles"))];
  const context: SheetContext = { strings, formats, from1904, recalculates };
  return listed.map(({ name, hidden, link }) => {
    const open = (): Sheet => unlessDamaged(file, () => parseSheet(required(link?.path), context));
    return { name, hidden, open: link?.type === "chartsheet" ? undefined : open };
  });
}

/** The sheets of a workbook, in the order of their tabs. */
export function openWorkbook(bytes: Uint8Array, file: string): Tab[] {
  return unlessDamaged(file, () => tabsIn(partsOf(bytes, file), file));
}
