// For scripts/readme-picture: `node picture.mjs FILE` takes a picture of the page with an example.

import { Visit, launch } from "./browser.mjs";

const browser = await launch();
const visit = await Visit.open(browser, { width: 1500, height: 760 });
await visit.example("Two outliers");
await visit.page.locator("#report figure").first().scrollIntoViewIfNeeded();
await visit.page.screenshot({ path: process.argv[2] });
await visit.close();
await browser.close();
