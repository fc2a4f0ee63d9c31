// For benches/run.py: `node speed.mjs FILE PAIRS` prints, as JSON, pairs of seconds. The first of each runs from an edit of
// the table in the page until the new report is drawn, and the second is the whole command with the same edit and its report.

import { join } from "node:path";
import { Visit, launch, mvrem } from "./browser.mjs";

const [file, pairs] = process.argv.slice(2);

/** It runs in the page. */
async function edit(text) {
  const [field, { shadowRoot }] = ["#cell-2-2", "#report"].map((selector) => document.querySelector(selector));
  field.value = text;
  field.dispatchEvent(new Event("input"));
  await new Promise((resolve) => setTimeout(resolve, 100));
  const start = performance.now();
  field.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
  await new Promise((resolve) => new MutationObserver(resolve).observe(shadowRoot, { childList: true }));
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return (performance.now() - start) / 1000;
}

const browser = await launch();
const visit = await Visit.open(browser);
await visit.choose(file);
const value = Number(await visit.page.locator("#cell-2-2").inputValue());
const times = [];
for (let pair = 1; pair <= Number(pairs); pair++) {
  const text = (value + 0.01 * pair).toFixed(4);
  const inPage = await visit.page.evaluate(edit, text);
  await visit.page.waitForTimeout(300);
  const start = performance.now();
  mvrem(["fit", file, "--correct", `2:2=${text}`, "--threads", "1", "--report", join(process.env.WORK, "report.html")]);
  times.push([inPage, (performance.now() - start) / 1000]);
}
await visit.close();
await browser.close();
console.log(JSON.stringify(times));
