// The real compilers in the page. It is given the files that `twinvm toolchain add` has stored.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { samples } from "../samples.js";
import { visit } from "./browser.js";

const data = process.env.XDG_DATA_HOME ?? join(homedir(), ".local", "share");
const store = join(process.env.TWINVM_HOME ?? join(data, "twinvm"), "toolchains");

/** Adds one, and reloads the page. @param {import("./browser.js").User} user @param {string} name */
async function add(user, name) {
  const files = readdirSync(join(store, name)).map((file) => join(store, name, file));
  await user.page.setInputFiles("#add-files-picker", files);
  await user.page.getByText("Ready.", { exact: true }).waitFor();
  await user.page.reload();
}

visit("the Stanford compiler compiles each sample, and finds errors", async (user, page) => {
  await add(user, "pascal");
  for (const [index, { document, expected }] of samples.entries()) {
    if (!document.pascal) continue;
    await page.locator("#samples button").nth(index).click();
    await user.choose("Edit");
    assert.equal(await page.getAttribute("#editor", "data-language"), "pascal");
    assert.equal(await user.choose("Run"), "ended");
    assert.deepEqual([await user.written(), await user.written("PRR")], [expected.output, expected.prr]);
  }
  assert.equal(await user.type("pascal", "program p(output);\nbegin\n  writeln(nothing)\nend.\n"), "refused");
  assert.equal(await user.text(".cm-lintRange-error"), "nothing");
});

visit("SPITBOL runs each sample, steps by statement, and pauses at an error", async (user) => {
  await add(user, "spitbol");
  for (const { document, expected } of samples.filter((it) => it.document.language === "snobol")) {
    await user.choose(document.name);
    assert.equal(await user.choose("Run"), "ended");
    assert.equal(await user.written(), expected.output);
  }
  await user.type("snobol", " a = 'one'\n b = a a\n output = b\n missing()\nend\n");
  await user.choose("Step", 2);
  assert.equal(await user.text("#frames mark"), "'oneone'");
  assert.equal(await user.choose("Run"), "error");
  assert.match(await user.text("#status"), /missing/);
  assert.equal(await user.written(), "oneone\n");
  assert.equal(await user.type("snobol", " a = (1\nend\n"), "refused");
  assert.match(await user.text("#problems"), /Line 1/);
});
