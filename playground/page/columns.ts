// The editor with the columns beside it, and the choice of the column to step by.

import { ColumnView, type Listeners } from "./column.js";
import { button, byId, fill, make } from "./dom.js";
import {
  type Column,
  type Document,
  type Highlight,
  LANGUAGES,
  type Language,
  type Problem,
} from "./protocol.js";

/** The list is for a first look. The rest are underlined all the same. */
const PROBLEMS_LISTED = 20;

interface Actions extends Required<Listeners> {
  languageChosen(language: Language): void;
  editPascal(): void;
}

export class Columns {
  readonly #actions: Actions;
  readonly #editor: ColumnView;
  readonly #viewers = new Map<Language, ColumnView>();
  #chosen: Language | undefined;
  #highlights: Highlight[] = [];
  /** From the source down to the machine. */
  all: ColumnView[] = [];

  constructor(actions: Actions) {
    this.#actions = actions;
    this.#editor = new ColumnView(actions);
    this.#editor.element.id = "editor";
  }

  /** The index of the column whose lines are the steps. */
  get stepping(): number {
    const indexOf = (language?: Language) => this.all.findIndex((column) => column.language === language);
    return [indexOf(this.#chosen), indexOf("pcode")].find((index) => index >= 0) ?? 0;
  }

  open({ name, language, text }: Document): void {
    const options = Object.entries(LANGUAGES).map(
      ([value, title]) => new Option(title, value, false, value === language),
    );
    const choice = make("select", ...options) as HTMLSelectElement;
    choice.ariaLabel = "The program's language";
    choice.onchange = () => {
      this.#actions.languageChosen(choice.value as Language);
      this.#editor.heading.querySelector("select")?.focus();
    };
    fill(this.#editor.heading, choice, make("span.aside", name));
    this.#editor.open(language, text);
    this.#viewers.clear();
    this.#chosen = undefined;
    this.#arrange([this.#editor]);
  }

  show(columns: Column[]): void {
    this.#arrange(
      columns.map(({ language, text }) => (text === null ? this.#editor : this.#viewer(language, text))),
    );
  }

  #viewer(language: Language, text: string): ColumnView {
    const { breakpointsChanged, cursorMoved, editPascal } = this.#actions;
    const known = this.#viewers.get(language);
    const viewer = known ?? new ColumnView({ breakpointsChanged, cursorMoved });
    if (!known) {
      const aside = language === "pascal" ? button("Edit", editPascal) : make("span.aside", "read-only");
      fill(viewer.heading, make("h2", LANGUAGES[language]), aside);
      this.#viewers.set(language, viewer);
    }
    if (!known || viewer.text !== text) viewer.open(language, text);
    return viewer;
  }

  #arrange(columns: ColumnView[]): void {
    const titles = (all: ColumnView[]) => all.map((column) => column.language).join();
    const [area, editor] = [byId("columns"), this.#editor.element];
    // The editor is never moved, since it would lose the focus and its place.
    for (const column of this.all) if (!columns.includes(column)) column.element.remove();
    if (!editor.isConnected) area.append(editor);
    for (const [index, { element }] of columns.entries()) {
      if (!element.isConnected)
        area.insertBefore(element, index < columns.indexOf(this.#editor) ? editor : null);
    }
    const isSame = byId("by").dataset.for === titles(columns);
    this.all = columns;
    if (!isSame) fill(byId("by"), ...columns.map((column) => this.#option(column)));
    byId("by").dataset.for = titles(columns);
    this.#markChoice();
  }

  #option({ language }: ColumnView): HTMLElement {
    const radio = Object.assign(document.createElement("input"), { type: "radio", name: "by" });
    radio.onchange = () => this.#choose(language);
    return make("label", radio, LANGUAGES[language]);
  }

  #choose(language: Language): void {
    this.#chosen = language;
    this.#markChoice();
    // On a phone, the column has only now come into view.
    this.highlight(this.#highlights, true);
  }

  #markChoice(): void {
    const radios = byId("by").querySelectorAll("input");
    for (const [index, { element }] of this.all.entries()) {
      element.classList.toggle("stepping", index === this.stepping);
      Object.assign(radios[index] ?? {}, { checked: index === this.stepping });
    }
  }

  /** While the user types, the editor stays where it is. */
  highlight(highlights: Highlight[], movesEditor: boolean): void {
    this.#highlights = highlights;
    for (const [index, column] of this.all.entries()) {
      column.highlight(highlights[index], movesEditor || column !== this.#editor);
    }
  }

  report(problems: Problem[]): void {
    const item = (problem: Problem) => {
      const goTo = () => {
        this.#choose(this.#editor.language);
        this.#editor.goTo(problem);
      };
      const place = problem.line !== null && button(`Line ${problem.line}`, goTo);
      return make(problem.isError ? "li.error" : "li.warning", place, make("span", problem.message));
    };
    this.#editor.underline(problems);
    fill(byId("problems"), ...problems.slice(0, PROBLEMS_LISTED).map(item));
  }
}
