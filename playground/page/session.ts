// Drives the debugger: loads the document, moves the machine, and has each state drawn.

import type { ColumnView } from "./column.js";
import type { Columns } from "./columns.js";
import { Core, Ended } from "./core.js";
import { button, byId, fill } from "./dom.js";
import type { Outputs } from "./files.js";
import { drawPicture } from "./picture.js";
import type { Document, Move, State, Status } from "./protocol.js";
import type { Toolchains } from "./toolchains.js";

/** Milliseconds without typing before the text is loaded again. */
const QUIET = 400;
/** Milliseconds for which a worker that is to stop may go on, before it is ended. */
const PATIENCE = 1500;

/** A phase is a status, or one of the reasons why there is none. */
type Phase = Status["kind"] | "loading" | "refused" | "abandoned";

const WORDS = {
  start: "Ready. Step through it, or run it.",
  earliest: "Nothing earlier is recorded.",
  running: "Running…",
  paused: "Paused.",
  breakpoint: "Paused at a breakpoint.",
  stopped: "Stopped. You can go on, or back.",
};

interface Parts {
  document(): Document;
  columns: Columns;
  outputs: Outputs;
  toolchains: Toolchains;
}

export class Session {
  readonly #parts: Parts;
  #core: Core | undefined;
  #phase: Phase = "loading";
  /** Whether the worker holds a run of the document as it now is. */
  #isCurrent = false;
  /** Counts the changes of the document. What was asked before one is dropped. */
  #version = 0;
  #wantsStop = false;
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** Commands wait for each other, so that no key is lost. */
  #queue = Promise.resolve();
  #queued = 0;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get isRunning(): boolean {
    return this.#phase === "running";
  }

  /** Starts the run again: at once, or once the user has paused in typing. */
  restart(isTyping = false): void {
    clearTimeout(this.#timer);
    this.#version++;
    this.#isCurrent = false;
    this.#limitWait();
    this.#say("loading", "Loading…");
    const load = () => this.#enqueue(async () => void (this.#isCurrent || (await this.#load(!isTyping))));
    if (isTyping) this.#timer = setTimeout(load, QUIET);
    else load();
  }

  /** For when the toolchains have changed, which a worker is given only as it starts. */
  renew(): void {
    this.#core?.end();
    this.restart();
  }

  move(move: Move): void {
    if (this.isRunning) return;
    clearTimeout(this.#timer);
    this.#enqueue(async () => {
      const isOver = this.#phase === "ended" || this.#phase === "fault";
      if (!this.#isCurrent || (isOver && move.extent === "run" && !move.back)) await this.#load(true);
      const [core, version] = [this.#core, this.#version];
      if (!core || !this.#isCurrent) return;
      this.#wantsStop = false;
      let state = await core.ask("move", { ...move, column: this.#parts.columns.stepping });
      while (version === this.#version) {
        this.#draw(state, true);
        if (state.status.kind !== "running") return;
        state = await core.ask(this.#wantsStop ? "stop" : "travel", {});
      }
    });
  }

  stop(): void {
    this.#wantsStop = true;
    this.#limitWait();
  }

  async setBreakpoints(view: ColumnView): Promise<void> {
    if (!this.#core || !this.#isCurrent) return;
    const [wanted, column] = [view.breakpoints, this.#parts.columns.all.indexOf(view)];
    const lines = await this.#core.ask("breakAt", { column, lines: wanted });
    if (this.#isCurrent && view.breakpoints.join() === wanted.join()) view.breakpoints = lines;
  }

  async relate(view: ColumnView, line: number): Promise<void> {
    if (!this.#core || !this.#isCurrent) return;
    const { all } = this.#parts.columns;
    const related = await this.#core.ask("relate", { column: all.indexOf(view), line });
    for (const [index, each] of all.entries()) each.relate(related[index], each !== view);
  }

  /** Ends the worker unless what it is doing soon ends. A compiler can loop as a guest can. */
  #limitWait(): void {
    const core = this.#core;
    const timer = setTimeout(() => core?.end(), PATIENCE);
    this.#queue.then(() => clearTimeout(timer));
  }

  #enqueue(command: () => Promise<void>): void {
    const version = this.#version;
    this.#queued++;
    document.body.ariaBusy = "true";
    this.#queue = this.#queue
      .then(() => (version === this.#version ? command() : undefined))
      .catch((error: Error) => {
        if (version !== this.#version) return;
        this.#isCurrent = false;
        this.#say("abandoned", error instanceof Ended ? "Stopped. The run cannot go on." : error.message);
      })
      .finally(() => {
        document.body.ariaBusy = String(--this.#queued > 0);
      });
  }

  async #load(movesEditor: boolean): Promise<void> {
    const { columns, outputs, toolchains } = this.#parts;
    const [document, version] = [this.#parts.document(), this.#version];
    const refuse = (...why: (Node | string)[]) => {
      columns.highlight([], false);
      outputs.show([]);
      drawPicture(undefined);
      this.#say("refused", ...why);
    };
    await toolchains.recalled;
    const lacking = toolchains.lacking(document.language);
    if (lacking || document.text.trim() === "") {
      columns.report([]);
      if (!lacking) return refuse("Type a program, or open one.");
      return refuse(
        `This needs your own copy of ${lacking.title}. `,
        button("Add it", () => toolchains.open()),
      );
    }

    if (!this.#core || this.#core.hasEnded) this.#core = new Core(toolchains.files);
    this.#say("loading", "Loading…");
    const { problems, started } = await this.#core.ask("load", { document });
    if (version !== this.#version) return;
    columns.report(problems);
    if (!started) return refuse("The program cannot run until its errors are corrected.");
    columns.show(started.columns);
    this.#isCurrent = true;
    await Promise.all(columns.all.map((view) => this.setBreakpoints(view)));
    if (version === this.#version) this.#draw(started.state, movesEditor);
  }

  #draw({ status, highlights, picture, files }: State, movesEditor: boolean): void {
    const { columns, outputs } = this.#parts;
    columns.highlight(picture ? highlights : [], movesEditor);
    if (picture) drawPicture(picture);
    outputs.show(files);
    this.#say(status.kind, "text" in status ? status.text : WORDS[status.kind]);
  }

  #say(phase: Phase, ...words: (Node | string)[]): void {
    if (phase !== "running" || !this.isRunning) fill(byId("status"), ...words);
    this.#phase = phase;
    document.body.dataset.phase = phase;
    // A disabled button would lose the focus.
    for (const control of document.querySelectorAll("[data-move]"))
      control.ariaDisabled = String(this.isRunning);
    byId("stop").ariaDisabled = String(phase !== "running" && phase !== "loading");
  }
}
