// The user's own copies of Stanford Pascal and SPITBOL, which the browser remembers.

import { get, set } from "idb-keyval";
import { Core } from "./core.js";
import { button, byId, fill, make, notify } from "./dom.js";
import { LANGUAGES, type Language, type NamedFile, type Toolchain } from "./protocol.js";

const KEY = "twinvm-toolchains-1";

const NEEDED: Partial<Record<Language, string>> = {
  pascal:
    "pascal1.pcode, pascal1.pcode1, paslibx.pcode and passcan.pcode from src, and pascal.messages from etc",
  snobol: "sbl.min",
};

function examine(files: NamedFile[]): Promise<Toolchain[]> {
  return Core.borrow((core) => core.send("hold", files));
}

export class Toolchains {
  files: NamedFile[] = [];
  #all: Toolchain[] = [];
  readonly #changed: () => void;
  /** Nothing else is known until those of an earlier visit have been read. */
  readonly recalled = this.#recall();

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  async #recall(): Promise<void> {
    this.files = (await get<NamedFile[]>(KEY).catch(() => undefined)) ?? [];
    this.#all = await examine(this.files);
    this.#draw();
  }

  /** The one that a language needs, if the user has not given it. */
  lacking(language: Language): Toolchain | undefined {
    return this.#all.find((toolchain) => toolchain.language === language && !toolchain.isReady);
  }

  isPart(file: File): boolean {
    return this.#all.some(({ files }) => files.includes(file.name.toLowerCase()));
  }

  open(): void {
    byId<HTMLDialogElement>("toolchains").showModal();
  }

  /** Takes those files that belong to a toolchain. Of two with one name, the first is meant. */
  async add(offered: File[]): Promise<void> {
    await this.recalled;
    const files = new Map(this.files.map((file) => [file.name, file]));
    const parts = offered.filter((file) => this.isPart(file));
    if (parts.length === 0) throw new Error("None of those files is part of a toolchain.");
    for (const file of parts.reverse()) {
      const name = file.name.toLowerCase();
      files.set(name, { name, bytes: await file.arrayBuffer() });
    }
    const all = await examine([...files.values()]);
    const spoilt = all.find(({ language, isReady }) => !isReady && !this.lacking(language));
    if (spoilt) throw new Error(`${spoilt.title} stays as it was, because ${spoilt.flaw}.`);
    await this.#keep([...files.values()], all);
  }

  async #forget(toolchain: Toolchain): Promise<void> {
    const files = this.files.filter(({ name }) => !toolchain.files.includes(name));
    await this.#keep(files, await examine(files));
  }

  async #keep(files: NamedFile[], all: Toolchain[]): Promise<void> {
    await set(KEY, files).catch(() =>
      notify("The browser will not remember the toolchain after this visit."),
    );
    [this.files, this.#all] = [files, all];
    this.#draw();
    this.#changed();
  }

  #draw(): void {
    const item = (toolchain: Toolchain) => {
      const { language, title, upstream, isReady, flaw } = toolchain;
      const link = Object.assign(make("a", upstream), {
        href: upstream,
        target: "_blank",
        rel: "noreferrer",
      });
      const state = isReady ? "Ready." : flaw ? `Not ready: ${flaw}.` : "Not added.";
      const element = make(
        "section.toolchain",
        make("h3", `${title}, for ${LANGUAGES[language]}`),
        make("p", "Download ", link, `, and give its folder, or just ${NEEDED[language]}.`),
        make(
          "p",
          make(isReady ? "strong.good" : "strong", state),
          " ",
          (isReady || flaw) && button("Forget it", () => this.#forget(toolchain).catch(notify)),
        ),
      );
      element.dataset.language = language;
      return element;
    };
    fill(byId("toolchain-list"), ...this.#all.map(item));
  }
}
