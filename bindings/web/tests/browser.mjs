// Opens the built page from disk, and watches it for requests and errors.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const { PAGE, MVREM, CHROMIUM, WORK } = process.env;
export const examples = new URL("../../../examples/", import.meta.url).pathname;

export function launch() {
  return chromium.launch({ executablePath: CHROMIUM, args: ["--disable-gpu", "--disable-quic"] });
}

export function fileOf(name, content) {
  const path = join(mkdtempSync(join(WORK, "page-")), name);
  writeFileSync(path, content);
  return path;
}

export function mvrem(args) {
  return execFileSync(MVREM, args, { encoding: "utf8", maxBuffer: 1 << 30, stdio: "pipe" });
}

/** The arguments are written as for a shell. */
export function mvremInShell(args, cwd) {
  return execFileSync("sh", ["-c", `"$0" ${args}`, MVREM], { cwd, encoding: "utf8", maxBuffer: 1 << 30, stdio: "pipe" });
}

export function verifies(record) {
  const { status, stdout, stderr } = spawnSync(MVREM, ["verify", fileOf("record.json", record)], { encoding: "utf8" });
  assert.equal(status, 0, stdout + stderr);
}

export class Visit {
  faults = [];

  static async open(browser, viewport = { width: 1440, height: 900 }, path = PAGE) {
    const visit = new Visit();
    const address = pathToFileURL(path).href;
    visit.context = await browser.newContext({ viewport, offline: true });
    visit.context.setDefaultTimeout(60_000);
    visit.context.on("request", (request) => {
      if (request.url() !== address && !/^(blob|data):/.test(request.url())) visit.faults.push(`request: ${request.url()}`);
    });
    visit.context.on("console", (message) => visit.faults.push(`console: ${message.text()}`));
    visit.context.on("weberror", (error) => visit.faults.push(`error: ${error.error()}`));
    visit.page = await visit.context.newPage();
    await visit.page.goto(address);
    await visit.page.locator("h1").waitFor({ state: "attached" });
    return visit;
  }

  /** Waits until nothing is being worked out. */
  async settled() {
    await this.page.locator("#results").waitFor();
    await this.page.waitForFunction(() => !document.querySelector('[aria-busy="true"], .progress.running'));
  }

  /** Does what opens another table, and waits for its results. */
  async opening(action) {
    await this.page.evaluate(() => document.querySelector("#results")?.setAttribute("data-old", ""));
    await action();
    await this.page.locator("#results:not([data-old])").waitFor();
    await this.settled();
  }

  choose(path) {
    return this.opening(() => this.page.locator("#table input[type=file]").setInputFiles(path));
  }

  example(title) {
    return this.opening(() => this.page.getByLabel("Start from an example").selectOption(title));
  }

  drop(path) {
    const drop = ([name, base64]) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([Uint8Array.from(atob(base64), (c) => c.charCodeAt(0))], name));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
    };
    return this.opening(() => this.page.evaluate(drop, [basename(path), readFileSync(path, "base64")]));
  }

  paste(text, selector = "main") {
    return this.page.locator(selector).evaluate((target, text) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text/plain", text);
      target.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
    }, text);
  }

  /** Enters a value in any field, and leaves it. */
  async enter(selector, text) {
    const field = this.page.locator(selector);
    await field.evaluate((field) => field.closest("details")?.setAttribute("open", ""));
    const kind = await field.evaluate((field) => field.type);
    if (kind === "checkbox") await field.setChecked(text === "true");
    else if (kind === "select-one") await field.selectOption(text);
    else await field.fill(text).then(() => field.blur());
  }

  async set(name, value) {
    await this.enter(`#setting-${name}`, value);
    await this.settled();
  }

  async click(name) {
    await this.page.getByRole("button", { name, exact: true }).click();
    await this.settled();
  }

  async download(kind) {
    await this.settled();
    const [download] = await Promise.all([this.page.waitForEvent("download"), this.page.getByRole("button", { name: kind, exact: true }).click()]);
    return readFileSync(await download.path());
  }

  async record() {
    return JSON.parse(await this.download("Record"));
  }

  text(selector) {
    return this.page.locator(selector).first().innerText();
  }

  async close() {
    await this.context.close();
    assert.deepEqual(this.faults, []);
  }
}
