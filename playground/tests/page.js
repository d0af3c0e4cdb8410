// The page, as a user without toolchains meets it.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { deflateSync, gzipSync } from "node:zlib";
import { samples } from "../samples.js";
import { dist, home, visit } from "./browser.js";

/** P-Code whose main program is these lines. @param {string[]} lines */
function pcode(...lines) {
  const entry = [" BGN TEST", "$PASMAIN ENT P,1,L1 $PASMAIN,TFFFF,2,0,,,120", " LOC 1"];
  return [...entry, ...lines, " RET P", "L1 DEF I,600", " STP", ""].join("\n");
}

/** The instructions that write a line. @param {string} text */
function writing(text) {
  const length = ` LDC I,${text.length}`;
  return [" LDA 1,260", " CSP SIO", ` LCA M,'${text}'`, length, length, " CSP WRS", " CSP WLN", " CSP EIO"];
}

/** SPL whose main function is this. @param {string} body */
function spl(body) {
  return `PROGRAM P; DECLARE A;\nFUNCTION MAIN();\n${body}\nEND;\n`;
}

const ENDLESS = pcode("L2 LAB", " UJP L2");

test("the first load is at most 2 MiB compressed", () => {
  const sizes = readdirSync(dist).map((name) => gzipSync(readFileSync(join(dist, name))).length);
  assert(sizes.reduce((sum, size) => sum + size) <= 2 << 20);
});

visit("each sample gives its recorded output", async (user, page) => {
  for (const [index, { document, expected }] of samples.entries()) {
    await page.locator("#samples button").nth(index).click();
    if (document.language === "snobol") {
      assert.equal(await user.settled(), "refused");
      assert.match(await user.text("#status"), /your own copy of SPITBOL/);
      continue;
    }
    if (document.dbginfo) {
      for (let step = 0; step < 100; step++) await page.keyboard.press("F10");
      await user.settled();
      // Only a DBGINFO that fits the P-Code gives an offset and then a name in lower case.
      assert.match(await user.text("#frames"), /\d{3}[a-z]/, document.name);
    }
    assert.equal(await user.choose("Run"), "ended", document.name);
    assert.equal(await user.written(), expected.output, document.name);
    assert.equal(await user.written("PRR"), expected.prr, document.name);
  }
});

visit("steps go through three columns and a picture, and back", async (user, page) => {
  const seen = async () => [await user.arrows(), await page.locator("#picture .value").allTextContents()];
  await user.choose("Step", 3);
  const earlier = await seen();
  assert.deepEqual(await user.arrows(), [
    "total := solve(3);",
    "LDC I,3",
    "mov wa,=num03 LDC I,3 / STR I,1,528",
  ]);
  await user.choose("Step");
  assert.deepEqual(await page.locator("[data-language=pcode] .stack mark").allTextContents(), ["3"]);
  await user.choose("Step", 24);
  assert.deepEqual(await page.locator(".frame h3").allTextContents(), ["SHIFT", "SOLVE", "$PASMAIN"]);
  assert.equal(await page.locator("#frames .link").count(), 2);
  await user.choose("Back", 25);
  assert.deepEqual(await seen(), earlier);

  await page.getByRole("radio", { name: "Pascal" }).check({ force: true });
  await user.choose("Over");
  assert.equal((await user.arrows())[0], "writeln(total:1, ' moves');");
  await user.choose("Rewind");
  assert.equal(await user.written(), "");
});

visit("MINIMAL and SPL show their registers and stack", async (user, page) => {
  for (const sample of ["pi", "mandelbrot"]) {
    await user.choose(sample);
    await page.getByRole("radio", { name: "MINIMAL" }).check({ force: true });
    const start = await user.arrows();
    await user.choose("Step", 40);
    assert.match(await user.text("#machines"), /40 steps.*Registers.*wa.*Stack/);
    await user.choose("Back", 40);
    assert.deepEqual(await user.arrows(), start);
  }
});

visit("a click in the margin sets a breakpoint", async (user, page) => {
  await page.locator("[data-language=pascal] .cm-lineNumbers").getByText("16", { exact: true }).click();
  assert.equal(await user.choose("Run"), "breakpoint");
  assert.equal(await user.choose("Run"), "breakpoint");
  assert.equal(await user.written(), "1 to 3\n");
});

visit("keys alone set a breakpoint, run, step and leave the editor", async (user, page) => {
  await page.focus("#editor .cm-content");
  for (const key of ["Control+Home", ...Array(4).fill("ArrowDown"), "F9", "F8"])
    await page.keyboard.press(key);
  assert.equal(await user.settled(), "breakpoint");
  for (const key of ["F10", "F10", "F7", "Tab"]) await page.keyboard.press(key);
  await user.settled();
  assert.equal((await user.arrows())[1], "LDC I,0");
  assert.equal(await page.locator("#editor :focus").count(), 0);
});

visit("an endless loop can be stopped, and goes on", async (user, page) => {
  await user.type("pcode", ENDLESS);
  for (let time = 0; time < 2; time++) {
    await user.click("Run");
    await page.waitForSelector("[data-phase=running]");
    assert.equal(await user.choose("Stop"), "stopped");
  }
  await user.click("Cross-check");
  await page.locator("#report").getByRole("button", { name: "Stop" }).click();
  assert.equal(await user.choose("Back"), "paused");
});

visit("a flood of output can be stopped, and ends at its limit", async (user, page) => {
  await user.type("pcode", pcode("L2 LAB", ...writing("x"), " UJP L2"));
  await user.click("Run");
  await page.waitForSelector("#writing .aside");
  assert.equal(await user.choose("Stop"), "stopped");
  await user.type("pcode", pcode("L2 LAB", ...writing("flood".repeat(20)), " UJP L2"));
  assert.equal(await user.choose("Run"), "fault");
  assert.match(await user.text("#status"), /cannot write standard output/);
  assert((await user.written()).length <= 32 << 10);
});

visit("a guest that takes all its memory has a fault", async (user) => {
  await user.type("pcode", pcode("L2 LAB", " LDA 1,400", " NEW 100000,4", " UJP L2"));
  assert.equal(await user.choose("Run"), "fault");
  await user.type("spl", spl("MAIN();"));
  assert.equal(await user.choose("Run"), "fault");
});

visit("an error is underlined in place, and a fault is shown at its line", async (user, page) => {
  assert.equal(await user.type("spl", spl("A ← MISSING;")), "refused");
  assert.equal(await user.text(".cm-lintRange-error"), "MISSING");
  assert.match(await user.text("#problems"), /Line 3.*MISSING/);
  await user.type("pcode", pcode(" LDC I,1", " LDC I,0", " DVI", " STR I,1,400"));
  assert.equal(await page.locator(".cm-lintRange-error").count(), 0);
  assert.equal(await user.choose("Run"), "fault");
  assert.match(await user.text("#status"), /ZERODIV at line 1/);
  assert.equal((await user.arrows())[0], "DVI");
});

visit("the most deeply nested source is an error, not a crash", async (user) => {
  assert.equal(await user.type("spl", spl(`A ← ${"(".repeat(5000)}1${")".repeat(5000)};`)), "refused");
  assert.match(await user.text("#problems"), /nest/);
});

visit("a guest's text is never markup", async (user, page) => {
  const markup = "<img src=x onerror=alert(1)><b>bold</b>";
  await user.type("pcode", pcode(...writing(markup)));
  await user.choose("Run");
  assert.equal(await user.written(), `${markup}\n`);
  await user.type("minimal", `${markup.replaceAll(" ", "/")} sec\n`);
  assert.match(await user.text("#problems"), /<img/);
  assert.equal(await page.locator("main :is(img, b):not(.cm-widgetBuffer)").count(), 0);
});

visit("the cross-check and the profile report on a whole run", async (user, page) => {
  await user.choose("queens");
  await user.click("Cross-check");
  await page.getByText("The machines agree.").waitFor();
  await user.click("Close");
  await user.click("Profile");
  assert.match(await user.text("#report table tr:nth-child(2)"), /2,057PLACE/);
});

visit("typed text survives a reload, and nothing replaces it unasked", async (user, page) => {
  await user.choose("calc");
  await page.fill("#reading", "6*7\n");
  await user.click("Link");
  const link = await page.locator("#sharing[open] #link").inputValue();
  await user.click("Close");

  const mine = pcode(...writing("mine"));
  await user.type("pcode", mine);
  await page.reload();
  for (const leave of [() => page.goto(link), () => user.click("queens")]) {
    await leave();
    await user.click("Keep mine");
    await user.choose("Run");
    assert.equal(await user.written(), "mine\n");
  }
  await page.goto("about:blank");
  await page.goto(link);
  await user.choose("Replace it");
  await user.choose("Run");
  assert.match(await user.written(), /42/);
  assert.equal(page.url(), home);
});

visit("a link that is damaged or too large is refused", async (user, page) => {
  const packed = (/** @type {unknown} */ value) => deflateSync(JSON.stringify(value)).toString("base64url");
  const links = [
    [packed({ text: ENDLESS }).slice(0, -9), "damaged"],
    [packed({ text: "x".repeat(9 << 20) }), "8 MiB"],
    [packed({ language: "constructor" }), "damaged"],
  ];
  for (const [fragment, words] of links) {
    await page.goto(`${home}#program=${fragment}`);
    await page.locator("#notice", { hasText: words }).waitFor();
    await user.click("Dismiss");
  }
  assert.equal(await user.text("#editor .aside"), "hanoi");
});

visit("a file opens with its input", async (user, page) => {
  const path = join(import.meta.dirname, "../../samples/spl/xref");
  await page.setInputFiles("#open-picker", [`${path}.in`, `${path}.splm`]);
  await page.locator("#editor .aside", { hasText: "xref" }).waitFor();
  await user.choose("Run");
  assert.equal(await user.written(), readFileSync(`${path}.out`, "utf8"));
});

visit("part of a toolchain is remembered, and what it lacks is named", async (user, page) => {
  await user.click("Edit");
  const dataTransfer = await page.evaluateHandle(() => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([" STP\n"], "PASCAL1.PCODE"));
    return transfer;
  });
  await page.dispatchEvent("#toolchains", "drop", { dataTransfer });
  await page.getByText("no pascal.messages").waitFor();
  await page.reload();
  await user.click("Toolchains");
  await page.getByText("no pascal.messages").waitFor();
  await user.click("Forget it");
  await page.getByText("no pascal.messages").waitFor({ state: "detached" });
});

visit(
  "it fits a phone, in the dark",
  async (user, page) => {
    await user.choose("Step", 30);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
    assert.equal(await page.locator(".column:visible").count(), 1);
    assert.equal(
      await page.evaluate(() => getComputedStyle(document.body).backgroundColor),
      "rgb(20, 22, 27)",
    );
  },
  { viewport: { width: 360, height: 740 }, colorScheme: "dark" },
);
