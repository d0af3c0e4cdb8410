// One column: a heading, and the program's text in one language.

import { history, historyKeymap, insertNewlineKeepIndent, standardKeymap } from "@codemirror/commands";
import { syntaxHighlighting } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { EditorState } from "@codemirror/state";
import { drawSelection, EditorView, highlightSpecialChars, keymap } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import { make } from "./dom.js";
import { breakpointLines, marks, setBreakpoints, setHighlight, setRelated } from "./marks.js";
import { type Highlight, LANGUAGES, type Language, type Problem } from "./protocol.js";
import { syntaxOf } from "./syntax.js";

export interface Listeners {
  breakpointsChanged(column: ColumnView): void;
  cursorMoved(column: ColumnView, line: number): void;
  /** Without this, the text is read-only. `isWhole` if none of the old text is left. */
  edited?(text: string, isWhole: boolean): void;
}

export class ColumnView {
  readonly heading = make("header");
  readonly element = make("section.column", this.heading);
  readonly #view = new EditorView({ parent: this.element });
  readonly #listeners: Listeners;
  language: Language = "pcode";

  constructor(listeners: Listeners) {
    this.#listeners = listeners;
  }

  get text(): string {
    return this.#view.state.doc.toString();
  }

  /** Starts afresh, without history or breakpoints. */
  open(language: Language, doc: string): void {
    const { edited, cursorMoved, breakpointsChanged } = this.#listeners;
    const extensions = [
      marks(() => breakpointsChanged(this)),
      history(),
      drawSelection(),
      highlightSpecialChars(),
      keymap.of([{ key: "Enter", run: insertNewlineKeepIndent }, ...standardKeymap, ...historyKeymap]),
      syntaxOf(language),
      syntaxHighlighting(classHighlighter),
      EditorState.tabSize.of(8),
      EditorState.readOnly.of(!edited),
      EditorView.contentAttributes.of({
        "aria-label": LANGUAGES[language],
        inputmode: edited ? "text" : "none",
      }),
      EditorView.updateListener.of(({ docChanged, selectionSet, changes, startState, state }) => {
        if (docChanged) {
          let kept = 0;
          changes.iterGaps((_from, _to, length) => {
            kept += length;
          });
          edited?.(state.doc.toString(), kept === 0 && startState.doc.length > 0);
        } else if (selectionSet) {
          cursorMoved(this, state.doc.lineAt(state.selection.main.head).number);
        }
      }),
    ];
    this.language = language;
    this.element.dataset.language = language;
    this.#view.setState(EditorState.create({ doc, extensions }));
    this.#view.dispatch({ effects: EditorView.scrollIntoView(0) });
  }

  get breakpoints(): number[] {
    return breakpointLines(this.#view.state);
  }

  set breakpoints(lines: number[]) {
    this.#view.dispatch({ effects: setBreakpoints.of(lines) });
  }

  /** Marks where the machine is. */
  highlight(highlight: Highlight | undefined, follow: boolean): void {
    this.#view.dispatch({ effects: [setHighlight.of(highlight), setRelated.of(undefined)] });
    if (follow) this.#reveal(highlight);
  }

  /** Marks what a line of some column has to do with. */
  relate(highlight: Highlight | undefined, follow: boolean): void {
    this.#view.dispatch({ effects: setRelated.of(highlight) });
    if (follow) this.#reveal(highlight);
  }

  /** Scrolls the editor alone: on a phone, the page would otherwise jump at every step. */
  #reveal(highlight: Highlight | undefined): void {
    const row = highlight?.at ?? highlight?.group[0]?.start ?? highlight?.line[0]?.start;
    const { state, scrollDOM } = this.#view;
    if (!row || row > state.doc.lines) return;
    this.#view.requestMeasure({
      key: this,
      read: (view) => view.lineBlockAt(state.doc.line(row).from),
      write({ top, height }) {
        const [offset, room] = [top - scrollDOM.scrollTop, scrollDOM.clientHeight];
        if (offset < height || offset > room - 4 * height) scrollDOM.scrollTop = top - room / 3;
      },
    });
  }

  /** The part of the text that a problem is about. Its columns count characters, not code units. */
  #placeOf({ line, columns }: Problem): { from: number; to: number } {
    const { doc } = this.#view.state;
    const { from, text } = doc.line(Math.min(line ?? 1, doc.lines));
    const offset = (column: number) => from + [...text].slice(0, column).join("").length;
    const place = { from: offset(columns?.start ?? 0), to: offset(columns?.end ?? 0) };
    // The Pascal compiler points at just one letter of a word.
    const isInWord = place.to - place.from === 1 && /\w/.test(doc.sliceString(place.from, place.to));
    const word = isInWord && this.#view.state.wordAt(place.from);
    return word ? { from: word.from, to: word.to } : place;
  }

  underline(problems: Problem[]): void {
    const diagnostics = problems
      .filter(({ line }) => line !== null)
      .map((problem) => ({
        ...this.#placeOf(problem),
        severity: problem.isError ? ("error" as const) : ("warning" as const),
        message: problem.message,
      }));
    this.#view.dispatch(setDiagnostics(this.#view.state, diagnostics));
  }

  goTo(problem: Problem): void {
    this.#view.dispatch({ selection: { anchor: this.#placeOf(problem).from }, scrollIntoView: true });
    this.#view.focus();
  }
}
