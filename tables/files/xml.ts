import { Parser } from "saxen";

export type Attribute = (name: string) => string | undefined;

/** Tags come without their namespace prefixes, and `attribute` finds "r:id" as "id". */
export interface XmlVisitor {
  open(tag: string, attribute: Attribute): void;
  /** `text` is what stands between the last tag and this closing one. */
  close?(tag: string, text: string): void;
}

const local = (name: string): string => name.slice(name.indexOf(":") + 1);

/** Goes through a document without building it. Throws if it is not well formed. */
export function walkXml(xml: string, visitor: XmlVisitor): void {
  const parser = new Parser();
  let text = "";
  parser.on("openTag", (tag, attributes, decode) => {
    text = "";
    visitor.open(local(tag), (name) => {
      const all = attributes() || {};
      if (name in all) return decode(all[name]);
      for (const key in all) if (local(key) === name) return decode(all[key]);
      return undefined;
    });
  });
  parser.on("text", (more, decode) => {
    text += decode(more);
  });
  parser.on("cdata", (more) => {
    text += more;
  });
  parser.on("closeTag", (tag) => visitor.close?.(local(tag), text));
  parser.parse(xml);
}

/** An attribute of type xsd:boolean. */
export function isOn(value: string | undefined): boolean {
  return value === "1" || value === "true";
}
