// What the page asks of the debugger, and what it is told. The types are those of ../face/src.

export const LANGUAGES = {
  pascal: "Pascal",
  pcode: "P-Code",
  minimal: "MINIMAL",
  spl: "SPL",
  snobol: "SNOBOL4",
} as const;

export type Language = keyof typeof LANGUAGES;

/** A program with all that it reads. A text that is not there is empty. */
export interface Document {
  name: string;
  language: Language;
  text: string;
  pascal: string;
  dbginfo: string;
  input: string;
  prd: string;
  qrd: string;
}

export interface NamedFile {
  name: string;
  bytes: ArrayBuffer;
}

export interface Toolchain {
  language: Language;
  title: string;
  upstream: string;
  files: string[];
  isReady: boolean;
  flaw: string | null;
}

interface Span {
  start: number;
  end: number;
}

export interface Problem {
  isError: boolean;
  message: string;
  line: number | null;
  /** In characters from 0, without the end. */
  columns: Span | null;
}

export interface Column {
  language: Language;
  /** The document's own text is not sent back. */
  text: string | null;
}

/** Its spans are lines, with their ends. */
export interface Highlight {
  at: number | null;
  line: Span[];
  group: Span[];
}

export type Status =
  | { kind: "start" | "earliest" | "running" | "paused" | "breakpoint" | "stopped" }
  | { kind: "ended" | "fault" | "error"; text: string };

export interface Cell {
  name: string;
  value: string;
  target: string | null;
  offset: number | null;
  isChanged: boolean;
}

export interface Panel {
  language: Language;
  steps: number;
  remark: string | null;
  registers: Cell[];
  stack: Cell[];
  height: number;
  popped: Cell[];
}

export interface Frame {
  name: string;
  depth: number;
  line: number;
  level: number | null;
  link: number | null;
  variables: Cell[];
  unshown: number;
  isNew: boolean;
}

export interface Picture {
  machines: Panel[];
  frames: Frame[];
}

export interface Written {
  name: string;
  omitted: number;
  text: string;
  later: string;
}

export interface State {
  status: Status;
  highlights: Highlight[];
  picture: Picture | null;
  files: Written[];
}

export interface Move {
  extent: "step" | "over" | "out" | "run";
  back?: boolean;
}

export interface Profile {
  ending: Status;
  instructions: number;
  procedures: { name: string; own: number; total: number; calls: number }[];
  lines: { number: number; text: string; own: number }[];
}

/** For each request, its arguments and its reply. */
export interface Requests {
  hold: [{ names: string[] }, Toolchain[]];
  open: [{ names: string[] }, Document];
  load: [
    { document: Document },
    { problems: Problem[]; started: { columns: Column[]; state: State } | null },
  ];
  breakAt: [{ column: number; lines: number[] }, number[]];
  relate: [{ column: number; line: number }, Highlight[]];
  move: [Move & { column: number }, State];
  travel: [object, State];
  stop: [object, State];
  crossCheck: [{ document: Document }, { agrees: boolean; text: string }];
  profile: [{ document: Document }, Profile];
}

/** What a worker is sent. Its first message has the module instead. */
export interface Question {
  request: string;
  files: ArrayBuffer[];
}

/** What it sends back. After a crash it is of no more use. */
export type Answer = { reply: unknown } | { refusal: string } | { crash: string };
