// A document outside the page: in the browser's storage, and in a link.

import { type Document, LANGUAGES } from "./protocol.js";

const KEY = "twinvm-playground-1";
const PREFIX = "#program=";
/** A link is compressed, so a short one could otherwise stand for gigabytes. */
const MOST_BYTES = 8 << 20;

export interface Kept {
  document: Document;
  /** Whether the user has typed in it, so that it may exist nowhere else. */
  isOwn: boolean;
}

export const BLANK: Document = {
  name: "program",
  language: "pcode",
  text: "",
  pascal: "",
  dbginfo: "",
  input: "",
  prd: "",
  qrd: "",
};

function checked(value: Partial<Record<keyof Document, unknown>>): Document {
  const entries = Object.entries(BLANK).map(([key, blank]) => [key, value[key as keyof Document] ?? blank]);
  const document = Object.fromEntries(entries);
  const isText = entries.every(([, field]) => typeof field === "string");
  if (!isText || !Object.hasOwn(LANGUAGES, document.language)) throw new Error("not a document");
  return document;
}

/** A tab's own storage comes first, so that a reload is not given another tab's text. */
export function recall(): Kept | undefined {
  try {
    const { document, isOwn } = JSON.parse(sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY) ?? "");
    return { document: checked(document), isOwn: isOwn === true };
  } catch {
    return undefined;
  }
}

/** `isGivenUp` if the user has agreed to lose the text that was there. Throws if there is no room. */
export function remember(kept: Kept, isGivenUp: boolean): void {
  const text = JSON.stringify(kept);
  sessionStorage.setItem(KEY, text);
  // A sample that one tab opens does not displace what was typed in another.
  const holdsOwn = localStorage.getItem(KEY)?.endsWith('"isOwn":true}');
  if (kept.isOwn || isGivenUp || !holdsOwn) localStorage.setItem(KEY, text);
}

export async function linkTo(document: Document): Promise<string> {
  const packed = new Blob([JSON.stringify(document)]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const digits = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return new URL(PREFIX + digits.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", ""), location.href)
    .href;
}

export async function documentIn(fragment: string): Promise<Document | undefined> {
  if (!fragment.startsWith(PREFIX)) return undefined;
  let total = 0;
  const bound = new TransformStream<Uint8Array>({
    transform(chunk, onward) {
      total += chunk.length;
      if (total > MOST_BYTES) throw new Error("too large");
      onward.enqueue(chunk);
    },
  });
  try {
    const digits = fragment.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/");
    const bytes = Uint8Array.from(atob(digits), (character) => character.charCodeAt(0));
    const text = new Blob([bytes])
      .stream()
      .pipeThrough(new DecompressionStream("deflate"))
      .pipeThrough(bound);
    return checked(await new Response(text).json());
  } catch {
    throw new Error(
      total > MOST_BYTES
        ? "The link holds more than 8 MiB, which is the limit."
        : "The link is damaged. Has it been cut short?",
    );
  }
}
