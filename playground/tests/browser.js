// Serves dist/ on this computer, and opens it in headless Chromium.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after, test } from "node:test";
import { context } from "esbuild";
import { chromium } from "playwright-core";

/** @typedef {import("playwright-core").Page} Page */

export const dist = join(import.meta.dirname, "..", "dist");

const onPath = (process.env.PATH ?? "").split(delimiter).map((directory) => join(directory, "chromium"));
const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
assert(executablePath, "put chromium on PATH, or name it in CHROMIUM");

const server = await context({});
export const home = `http://127.0.0.1:${(await server.serve({ servedir: dist, host: "127.0.0.1", port: 0 })).port}/`;
const browser = await chromium.launch({ executablePath });
after(() => Promise.all([browser.close(), server.dispose()]));

/** A user of the page. */
export class User {
  /** @param {Page} page */
  constructor(page) {
    this.page = page;
  }

  /** Waits until the page has done all that it was asked, and gives its phase. */
  async settled() {
    await this.page.waitForSelector('body[aria-busy="false"]:not([data-phase="loading"])');
    return this.page.getAttribute("body", "data-phase");
  }

  /** @param {string} name */
  click(name) {
    return this.page.getByRole("button", { name, exact: true }).click();
  }

  /** Clicks a button, and gives the phase that comes of it. @param {string} name */
  async choose(name, times = 1) {
    for (let time = 0; time < times; time++) await this.click(name);
    return this.settled();
  }

  /** Replaces the program. @param {string} language @param {string} text */
  async type(language, text) {
    await this.page.getByLabel("The program's language").selectOption(language);
    await this.page.focus("#editor .cm-content");
    await this.page.keyboard.press("Control+A");
    await this.page.keyboard.insertText(text);
    return this.settled();
  }

  /** @param {string} selector */
  async text(selector) {
    return (await this.page.textContent(selector)) ?? "";
  }

  /** What the program has written to a file by now. @param {string} file */
  async written(file = "Output") {
    await this.click(file);
    return this.text("#writing .past");
  }

  /** The lines that the arrows are at. */
  async arrows() {
    // The editors scroll there in the next frame.
    await this.page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done, 50))));
    return (await this.page.locator(".here-at").allTextContents()).map((line) =>
      line.trim().replace(/\s+/g, " "),
    );
  }
}

/**
 * A test in a browser that has never seen the page. It fails if the page throws, or asks for anything elsewhere.
 *
 * @param {string} name
 * @param {(user: User, page: Page) => Promise<void>} body
 * @param {import("playwright-core").BrowserContextOptions} options
 */
export function visit(name, body, options = {}) {
  test(name, async () => {
    const own = await browser.newContext({ viewport: { width: 1440, height: 900 }, ...options });
    /** @type {unknown[]} */
    const mishaps = [];
    own.on("weberror", (error) => mishaps.push(error.error()));
    own.on("request", (it) => (it.url().startsWith(home) && it.method() === "GET") || mishaps.push(it.url()));
    own.setDefaultTimeout(60_000);
    try {
      const user = new User(await own.newPage());
      await user.page.goto(home);
      await user.settled();
      await body(user, user.page);
      assert.deepEqual(mishaps, []);
    } finally {
      await own.close();
    }
  });
}
