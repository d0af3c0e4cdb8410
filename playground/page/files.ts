// What the program reads and what it writes, each as a pane with a tab for every file.

import { button, byId, count, fill, make } from "./dom.js";
import type { Document, Written } from "./protocol.js";

const READ = { input: "Input", prd: "PRD", qrd: "QRD" } as const;
const ALWAYS_WRITTEN = ["output", "PRR", "QRR"];
const TITLES = new Map([
  ["output", "Output"],
  ["errors", "Errors"],
]);

export type ReadFile = keyof typeof READ;

/** Buttons of which one is pressed. One whose file is not empty has a dot. */
function drawTabs(
  row: HTMLElement,
  tabs: { title: string; isFilled: boolean; isShown: boolean; show(): void }[],
): void {
  while (row.children.length > tabs.length) row.lastChild?.remove();
  for (const [index, { title, isFilled, isShown, show }] of tabs.entries()) {
    // Buttons are used again, so that one keeps the focus while output arrives.
    const tab = row.children[index] ?? row.appendChild(button(title, show));
    Object.assign(tab, { textContent: title, onclick: show, ariaPressed: String(isShown) });
    tab.classList.toggle("filled", isFilled);
  }
}

export class Inputs {
  readonly #area = byId<HTMLTextAreaElement>("reading");
  readonly #document: () => Document;
  #shown: ReadFile = "input";

  constructor(document: () => Document, edited: (file: ReadFile, text: string) => void) {
    this.#document = document;
    this.#area.oninput = () => {
      edited(this.#shown, this.#area.value);
      this.#drawTabs();
    };
  }

  /** Shows a file, or else the first that is not empty. */
  show(file?: ReadFile): void {
    const document = this.#document();
    this.#shown = file ?? (Object.keys(READ) as ReadFile[]).find((each) => document[each]) ?? "input";
    Object.assign(this.#area, { value: document[this.#shown], ariaLabel: READ[this.#shown] });
    this.#drawTabs();
  }

  #drawTabs(): void {
    const tab = (file: ReadFile) => ({
      title: READ[file],
      isFilled: this.#document()[file] !== "",
      isShown: file === this.#shown,
      show: () => this.show(file),
    });
    drawTabs(byId("read"), (Object.keys(READ) as ReadFile[]).map(tab));
  }
}

export class Outputs {
  /** Until the user chooses, the first file that is not empty is shown. */
  #chosen: string | undefined;

  reset(): void {
    this.#chosen = undefined;
    this.show([]);
  }

  show(written: Written[]): void {
    const fileOf = (name: string) =>
      written.find((file) => file.name === name) ?? { name, omitted: 0, text: "", later: "" };
    const isFilled = ({ text, later }: Written) => text + later !== "";
    const names = new Set([...ALWAYS_WRITTEN, ...written.filter(isFilled).map(({ name }) => name)]);
    const files = [...names].map(fileOf);
    const shown = files.find(({ name }) => name === this.#chosen) ?? files.find(isFilled) ?? fileOf("output");
    const tab = (file: Written) => ({
      title: TITLES.get(file.name) ?? file.name,
      isFilled: isFilled(file),
      isShown: file.name === shown.name,
      show: () => {
        this.#chosen = file.name;
        this.show(written);
      },
    });
    drawTabs(byId("written"), files.map(tab));

    const [pane, past] = [byId("writing"), make("span.past", shown.text)];
    const hasGrown = pane.querySelector(".past")?.textContent !== shown.text;
    const omission = shown.omitted > 0 && make("span.aside", `(${count(shown.omitted, "earlier byte")})\n`);
    fill(pane, omission, past, make("span.later", shown.later));
    if (hasGrown) pane.scrollTop = past.offsetTop + past.offsetHeight + 24 - pane.clientHeight;
  }
}
