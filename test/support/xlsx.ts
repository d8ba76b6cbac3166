import { crc32, deflateRawSync } from "node:zlib";

export function zip(files: Record<string, string>) {
  const [entries, directory] = [[], []];
  for (const [name, text] of Object.entries(files)) {
    const packed = deflateRawSync(text);
    const fields = Buffer.alloc(26);
    fields.writeUInt16LE(20, 0);
    fields.writeUInt16LE(8, 4);
    for (const [i, value] of [crc32(text), packed.length, Buffer.byteLength(text), name.length].entries())
      fields.writeUInt32LE(value, 10 + 4 * i);
    const place = Buffer.alloc(14);
    place.writeUInt32LE(Buffer.concat(entries).length, 10);
    entries.push(Buffer.from("PK\x03\x04"), fields, Buffer.from(name), packed);
    directory.push(Buffer.from("PK\x01\x02\x14\x00"), fields, place, Buffer.from(name));
  }
  const end = Buffer.from("PK\x05\x06".padEnd(22, "\0"));
  for (const at of [8, 10]) end.writeUInt16LE(Object.keys(files).length, at);
  end.writeUInt32LE(Buffer.concat(directory).length, 12);
  end.writeUInt32LE(Buffer.concat(entries).length, 16);
  return Buffer.concat([...entries, ...directory, end]);
}

const MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"';
const RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

function cellXml(cell, place: string) {
  if (cell === null) return "";
  if (cell.xml) return `<c r="${place}" ${cell.xml}</c>`;
  if (cell instanceof Date) return `<c r="${place}" s="1"><v>${cell.getTime() / 86_400_000 + 25_569}</v></c>`;
  if (typeof cell === "string")
    return `<c r="${place}" t="inlineStr"><is><t>${cell.replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</t></is></c>`;
  return `<c r="${place}"${typeof cell === "boolean" ? ' t="b"' : ""}><v>${Number(cell)}</v></c>`;
}

function sheetXml(rows: unknown[][], after = "") {
  const cells = (row, i) =>
    row.map((cell, j) => cellXml(cell, String.fromCharCode(65 + j) + (i + 1))).join("");
  const filled = rows.map((row, i) => (row.length > 0 ? `<row r="${i + 1}">${cells(row, i)}</row>` : ""));
  return `<worksheet ${MAIN}><sheetData>${filled.join("")}</sheetData>${after}</worksheet>`;
}

/**
 * The parts of a workbook with these sheets, each a list of rows. A cell `{ xml }` gives its own attributes and content.
 * Style 1 is a date, and the styles from 2 on have the `formats`.
 */
export function xlsxParts(
  sheets: Record<string, unknown[][]>,
  { hidden = [], charts = [], merged = [], formats = [], settings = "" } = {},
) {
  const each = (xml) => Object.keys(sheets).map(xml).join("");
  const listed = each(
    (name, i) =>
      `<sheet name="${name}" sheetId="${i + 1}"${hidden.includes(name) ? ' state="hidden"' : ""} r:id="s${i}"/>`,
  );
  const linked = each(
    (name, i) =>
      `<Relationship Id="s${i}" Type="${RELATIONS}/${charts.includes(name) ? "chart" : "work"}sheet" Target="worksheets/sheet${i + 1}.xml"/>`,
  );
  const codes = formats.map((code, i) => `<numFmt numFmtId="${164 + i}" formatCode='${code}'/>`).join("");
  const styles = [0, 14, ...formats.map((_, i) => 164 + i)].map((id) => `<xf numFmtId="${id}"/>`).join("");
  const merges = `<mergeCells>${merged.map((cells) => `<mergeCell ref="${cells}"/>`).join("")}</mergeCells>`;
  return {
    "xl/workbook.xml": `<workbook ${MAIN} xmlns:r="${RELATIONS}">${settings}<sheets>${listed}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${linked}<Relationship Id="y" Type="${RELATIONS}/styles" Target="styles.xml"/></Relationships>`,
    "xl/styles.xml": `<styleSheet ${MAIN}><numFmts>${codes}</numFmts><cellXfs>${styles}</cellXfs></styleSheet>`,
    ...Object.fromEntries(
      Object.values(sheets).map((rows, i) => [`xl/worksheets/sheet${i + 1}.xml`, sheetXml(rows, merges)]),
    ),
  };
}

export const xlsx = (sheets: Record<string, unknown[][]>, options = {}) => zip(xlsxParts(sheets, options));
