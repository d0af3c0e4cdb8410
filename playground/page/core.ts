// The page's end of one worker.

import type { Answer, NamedFile, Question, Requests } from "./protocol.js";

/** What a request fails with if its worker is ended on purpose. */
export class Ended extends Error {}

const compiled = fetch("twinvm.wasm").then(async (response) =>
  WebAssembly.compile(await response.arrayBuffer()),
);

export class Core {
  readonly #worker = new Worker("worker.js", { type: "module" });
  readonly #started: Promise<void>;
  /** Answers come in the order of their questions. */
  readonly #waiting: { resolve(reply: never): void; reject(error: Error): void }[] = [];
  #ending: Error | undefined;

  constructor(toolchainFiles: NamedFile[] = []) {
    this.#started = compiled.then((module) => this.#worker.postMessage(module));
    this.#worker.onerror = ({ message }) => this.end(new Error(`The worker has failed: ${message}`));
    this.#worker.onmessage = ({ data }: MessageEvent<Answer>) => {
      if ("crash" in data) {
        this.end(new Error(`The program needs more memory than the page allows (${data.crash}).`));
      } else if ("refusal" in data) {
        this.#waiting.shift()?.reject(new Error(data.refusal));
      } else {
        this.#waiting.shift()?.resolve(data.reply as never);
      }
    };
    // If this fails, so does the next request, which reports it.
    this.send("hold", toolchainFiles).catch(() => {});
  }

  get hasEnded(): boolean {
    return this.#ending !== undefined;
  }

  async ask<Name extends keyof Requests>(
    name: Name,
    given: Requests[Name][0],
    files: ArrayBuffer[] = [],
  ): Promise<Requests[Name][1]> {
    await this.#started;
    if (this.#ending) throw this.#ending;
    this.#worker.postMessage({ request: JSON.stringify({ do: name, ...given }), files } satisfies Question);
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  /** Makes a request that is about files. */
  send<Name extends "hold" | "open">(name: Name, files: NamedFile[]): Promise<Requests[Name][1]> {
    const names = files.map((file) => file.name);
    return this.ask(
      name,
      { names },
      files.map((file) => file.bytes),
    );
  }

  /** Ends the worker, whatever it is doing. */
  end(reason: Error = new Ended()): void {
    this.#ending ??= reason;
    this.#worker.terminate();
    for (const question of this.#waiting.splice(0)) question.reject(reason);
  }

  /** Does some work in a worker of its own, which a running guest does not hold up. */
  static async borrow<Result>(work: (core: Core) => Promise<Result>): Promise<Result> {
    const core = new Core();
    try {
      return await work(core);
    } finally {
      core.end();
    }
  }
}
