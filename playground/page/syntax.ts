// Highlighting. It knows how each language is spelled, and nothing of what that means.

import { StreamLanguage, type StreamParser } from "@codemirror/language";
import { pascal } from "@codemirror/legacy-modes/mode/pascal";
import type { Language } from "./protocol.js";

/** The first rule that matches gives the style. One that starts with `^` applies only in column 1. */
type Rules = [RegExp, string | null][];

function byRules(rules: Rules): StreamParser<unknown> {
  const sticky = rules.map(([{ source, flags }, style]) => [new RegExp(source, `${flags}y`), style] as const);
  return {
    token(stream) {
      for (const [pattern, style] of sticky) {
        pattern.lastIndex = stream.pos;
        if (pattern.test(stream.string) && pattern.lastIndex > stream.pos) {
          stream.pos = pattern.lastIndex;
          return style;
        }
      }
      stream.next();
      return null;
    },
  };
}

const SPACE: Rules[0] = [/\s+/, null];
const NUMBER: Rules[0] = [/\d[\w.]*/, "number"];
const NAME: Rules[0] = [/[\w$]+/, null];
/** The word after the label, if there is one. */
const MNEMONIC: Rules[0] = [/(?<=^\S{0,16}\s{1,16})\w+/, "keyword"];

const SPL_WORDS =
  `PROGRAM COMMON END INCLUDE FIXED DECLARE MACRO FUNCTION ENTRY INTEGER OCTAL CHARACTER POINTER
  REAL DOUBLE COMPLEX LONG LONGLONG LABEL STRING UNKNOWN SCALAR SIGNED FIELD ARRAY ARRAYONE IF ELSEIF ELSE
  ENDIF DO FOR BY TO WHILE ENDFOR WHERE RETURN FRETURN GOTO OR AND NOT MOD LSH RSH LCY RCY`.replace(
    /\s+/g,
    "|",
  );

const parsers: Record<Language, StreamParser<unknown>> = {
  pascal,
  pcode: byRules([
    [/^\S+/, "labelName"],
    SPACE,
    MNEMONIC,
    [/;.*/, "comment"],
    [/'(?:[^']|'')*'/, "string"],
    NUMBER,
    NAME,
  ]),
  minimal: byRules([
    [/^[*{}].*/, "comment"],
    [/^\..*/, "meta"],
    [/^\S+/, "labelName"],
    SPACE,
    MNEMONIC,
    [/(?<=^\S{0,16}\s{1,16}dtc\s{1,9})(\S).*?\1/i, "string"],
    // A comment follows the operands, or the wide gap where they would be.
    [/(?<=^\S{0,16}\s{1,16}\w{3}(?:\s{10,64}|\s{1,9}\S{1,64}\s{1,64})).+/, "comment"],
    [/(?:x[lrst]|w[abc])\b/i, "atom"],
    NUMBER,
    NAME,
  ]),
  spl: byRules([
    [/^\s*\*.*|\/\*.*?(?:\*\/|$)/, "comment"],
    [/"(?:&.|[^"])*"|'(?:&.|[^'])*'/, "string"],
    [new RegExp(`(?:${SPL_WORDS})\\b`, "i"), "keyword"],
    NUMBER,
    [/\w[\w']*/, null],
  ]),
  snobol: byRules([
    [/^\*.*/, "comment"],
    [/^-.*|^[+.]/, "meta"],
    [/^\S+/, "labelName"],
    [/"[^"]*"|'[^']*'/, "string"],
    [/:\s*[sf]?[(<].*|&\w+/i, "keyword"],
    NUMBER,
    [/\w[\w.]*/, null],
  ]),
};

export function syntaxOf(language: Language): StreamLanguage<unknown> {
  return StreamLanguage.define(parsers[language]);
}
