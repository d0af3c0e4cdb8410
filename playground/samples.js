// Reads the samples that samples/index.json lists, for the build and for the tests.

import { existsSync, readFileSync } from "node:fs";
import { join, parse } from "node:path";

/** @type {Record<string, import("./page/protocol.js").Language>} */
const languages = { ".pcode": "pcode", ".min": "minimal", ".splm": "spl", ".sno": "snobol" };

const own = join(import.meta.dirname, "samples");
const shared = join(import.meta.dirname, "..", "samples");

/** @param {string} path */
function readIfThere(path) {
  return existsSync(path) ? readFileSync(path, "utf8") : "";
}

/** @type {{ path: string, about: string, prd?: string }[]} */
const index = JSON.parse(readFileSync(join(own, "index.json"), "utf8"));

export const samples = index.map(({ path, about, prd }) => {
  const { dir, name, ext } = parse(path);
  const beside = (/** @type {string} */ extension) => readIfThere(join(shared, dir, name + extension));
  const isPcode = ext === ".pcode";
  return {
    about,
    document: {
      name,
      language: languages[ext] ?? "pcode",
      text: beside(ext),
      pascal: isPcode ? beside(".pas") : "",
      dbginfo: isPcode ? readIfThere(join(own, `${name}.dbginfo`)) : "",
      input: beside(".in"),
      prd: prd ? readIfThere(join(shared, prd)) : beside(".prd"),
      qrd: "",
    },
    expected: { output: beside(".out"), prr: beside(".prr.out") },
  };
});
