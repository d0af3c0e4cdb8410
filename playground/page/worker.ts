// The worker in which the guest runs. It passes each request to the WebAssembly module.

import type { Answer, Question } from "./protocol.js";

interface Exports {
  memory: WebAssembly.Memory;
  room(bytes: number): number;
  answer(): number;
}

let exports: Exports;

const clock = {
  milliseconds: () => performance.now(),
  date(fields: number) {
    const now = new Date();
    const day = [now.getFullYear(), now.getMonth() + 1, now.getDate()];
    const time = [now.getHours(), now.getMinutes(), now.getSeconds(), now.getMilliseconds() * 1e6];
    new Uint32Array(exports.memory.buffer, fields, 8).set([...day, ...time, now.getDay()]);
  },
};

function serve({ request, files }: Question): Answer {
  for (const part of [new TextEncoder().encode(request), ...files.map((file) => new Uint8Array(file))]) {
    // Making room may move the memory, so its buffer is asked for afterwards.
    const place = exports.room(part.length);
    new Uint8Array(exports.memory.buffer, place).set(part);
  }
  const place = exports.answer();
  const length = new DataView(exports.memory.buffer).getUint32(place, true);
  return JSON.parse(new TextDecoder().decode(new Uint8Array(exports.memory.buffer, place + 4, length)));
}

self.onmessage = ({ data: module }: MessageEvent<WebAssembly.Module>) => {
  exports = new WebAssembly.Instance(module, { clock }).exports as unknown as Exports;
  self.onmessage = ({ data }: MessageEvent<Question>) => {
    try {
      self.postMessage(serve(data));
    } catch (error) {
      self.postMessage({ crash: String(error) } satisfies Answer);
    }
  };
};
