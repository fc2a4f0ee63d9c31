// The page as a user drives it. The command on this machine is the peer for every number.

import assert from "node:assert/strict";
import { readFileSync, readdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { after, before, describe, test } from "node:test";
import { strFromU8, unzipSync } from "fflate";
import { Visit, examples, fileOf, launch, mvrem, mvremInShell, verifies } from "./browser.mjs";

const PLAIN = "lab,x,u\nA,10.1,0.2\nB,9.8,0.1\nC,10.4,0.3\nD,10.0,0.15\nE,9.6,0.2\n";
let browser;
before(async () => (browser = await launch()));
after(() => browser.close());

function visiting(name, work, viewport) {
  test(name, async () => {
    const visit = await Visit.open(browser, viewport);
    try {
      await work(visit, visit.page);
    } finally {
      await visit.close();
    }
  });
}

const expected = (table, ...flags) => JSON.parse(mvrem(["fit", fileOf("t.csv", table), "--json", ...flags]));
const without = (record, ...keys) => JSON.parse(JSON.stringify(record, (key, value) => (keys.includes(key) ? undefined : value)));
const results = (record) => without(record, "platform", "settings", "input");
const hasResultsOf = async (visit, table, ...flags) => assertSame(results(await visit.record()), results(expected(table, ...flags)));

/** A release build gives the same bits. In the build for tests, some crates take exp and log from the system. */
const ROUNDING = process.env.MVREM.includes("/release/") ? 0 : 1e-9;

function assertSame(found, wanted, place = "") {
  if (typeof wanted === "number") return assert.ok(Math.abs(found - wanted) <= ROUNDING * Math.abs(wanted), `${place}: ${found}, ${wanted}`);
  if (typeof wanted !== "object" || wanted === null) return assert.equal(found, wanted, `${place}: ${found}, ${wanted}`);
  assert.deepEqual(Object.keys(found), Object.keys(wanted), place);
  for (const key of Object.keys(wanted)) assertSame(found[key], wanted[key], `${place}/${key}`);
}

test("the file is at most 6 MB, and names no folder of the machine that built it", () => {
  assert.ok(statSync(process.env.PAGE).size <= 6e6);
  const library = readFileSync(join(dirname(process.env.PAGE), "page/wasm32-unknown-unknown/release/mvrem.wasm"), "latin1");
  assert.ok(!library.includes(".cargo/registry"));
});

test("a request and an error are caught", async () => {
  const spoilt = fileOf("spoilt.html", '<h1>x</h1><img src="logo.png"><script>console.error("x"); undefined.x</script>');
  const visit = await Visit.open(browser, undefined, spoilt);
  for (const kind of ["request", "console", "error"]) assert.ok(visit.faults.some((fault) => fault.startsWith(kind)), kind);
  await assert.rejects(visit.close());
});

describe("input", () => {
  visiting("a file is chosen, dropped or pasted", async (visit, page) => {
    await visit.choose(fileOf("a.csv", PLAIN));
    await hasResultsOf(visit, PLAIN);
    const path = join(examples, "../tests/data/tables/plain.xlsx");
    await visit.drop(path);
    assertSame(results(await visit.record()), results(JSON.parse(mvrem(["fit", path, "--json"]))));
    await page.getByRole("button", { name: "Forget my input" }).click();
    await visit.opening(() => visit.paste(PLAIN.replaceAll(",", "\t").replaceAll(".", ",")));
    await hasResultsOf(visit, PLAIN);
    await visit.paste(PLAIN + "F,10.2,0.1");
    await hasResultsOf(visit, PLAIN);
    await visit.opening(() => page.getByRole("button", { name: "Read it" }).click());
    await hasResultsOf(visit, PLAIN + "F,10.2,0.1");
  });

  visiting("a refusal points at its cell, which is corrected there", async (visit, page) => {
    await visit.choose(fileOf("a.csv", "Lead in wine\n" + PLAIN.replace("0.3", "O.3")));
    assert.match(await visit.text(".grid thead"), /label.*value.*standard uncertainty/s);
    assert.match(await visit.text(".grid tbody th"), /not used: a title/);
    assert.match(await visit.text("#results [role=alert]"), /"C".*"O.3" is not a number/);
    assert.ok(await page.getByRole("button", { name: "Record" }).isDisabled());
    await visit.click("Go to line 5, column 3");
    assert.equal(await page.locator(":focus").getAttribute("aria-invalid"), "true");
    await page.locator(":focus").fill("0.3");
    await page.keyboard.press("Enter");
    await hasResultsOf(visit, PLAIN);
    assert.match(await visit.text("#report body"), /corrected from "O.3" to "0.3"/);
  });

  visiting("cells are pasted into the table, and a laboratory is left out and taken back", async (visit, page) => {
    await visit.choose(fileOf("a.csv", PLAIN));
    await visit.paste("F\t10.2\t0.1\nG\t9.9\t0.3\n", "#cell-7-1");
    const longer = PLAIN + "F,10.2,0.1\nG,9.9,0.3\n";
    await hasResultsOf(visit, longer);
    await page.getByLabel("G counts").uncheck();
    await hasResultsOf(visit, longer, "--exclude", "G");
    await page.getByLabel("G counts").check();
    await hasResultsOf(visit, longer);
    await visit.click("Undo");
    await hasResultsOf(visit, longer, "--exclude", "G");
  });

  visiting("a row in doubt is left out or counted", async (visit) => {
    await visit.choose(fileOf("a.csv", PLAIN + "Mean,10.0,0.1\n"));
    await visit.click("Count Mean");
    await hasResultsOf(visit, PLAIN + "Mean,10.0,0.1\n", "--include", "Mean");
  });

  visiting("one column gets a role, and the others keep theirs", async (visit, page) => {
    await visit.choose(fileOf("a.csv", PLAIN.replace("x,u", "x,error")));
    await page.getByLabel("Role of column 3").selectOption("U_k=2");
    await hasResultsOf(visit, PLAIN.replace("x,u", "x,U"), "--coverage-factor", "2");
    await visit.choose(fileOf("b.csv", PLAIN.replace("lab,x,u", "who,first,second")));
    for (const [index, role] of ["study", "x", "u"].entries()) {
      await page.getByLabel(`Role of column ${index + 1}`).selectOption(role);
      await visit.settled();
    }
    assertSame((await visit.record()).consensus, expected(PLAIN).consensus);
  });

  visiting("a role neither hides a doubt nor parts a column from its outcome", async (visit, page) => {
    await visit.choose(join(examples, "../tests/data/faults/status_withdrawn.csv"));
    await page.getByLabel("Role of column 3").selectOption("u");
    await visit.settled();
    assert.match(await visit.text("#results [role=alert]"), /withdrawn/);
    await visit.choose(join(examples, "comparison.csv"));
    const { consensus } = await visit.record();
    await page.getByLabel("Role of column 2").selectOption("x");
    assert.deepEqual((await visit.record()).consensus, consensus);
  });

  visiting("a tick is of one group, shows what the file says, and follows its label", async (visit, page) => {
    const rows = PLAIN.split("\n").slice(1, -1);
    const table = ["lab,x,u,level,include", ...["lo", "hi"].flatMap((level) => rows.map((row) => `${row},${level},${+(level + row[0] !== "hiC")}`))].join("\n");
    await visit.choose(fileOf("a.csv", table));
    await page.getByLabel("Role of column 4").selectOption("by");
    await page.getByLabel("A@lo counts").uncheck();
    await hasResultsOf(visit, table, "--by", "level", "--exclude", "A@lo");
    await visit.set("level", "many");
    assert.deepEqual(await page.locator(".grid [type=checkbox]:not(:checked)").evaluateAll((all) => all.map((box) => box.ariaLabel)), ["A@lo counts", "C@hi counts"]);
    await visit.choose(fileOf("b.csv", PLAIN));
    await page.getByLabel("B counts").uncheck();
    await page.locator("#cell-3-1").fill("Z");
    await hasResultsOf(visit, PLAIN.replace("B", "Z"), "--exclude", "Z");
  });

  visiting("corrections do not pass to another reading of the file", async (visit, page) => {
    await visit.choose(fileOf("a.csv", PLAIN));
    await visit.enter("#cell-2-2", "12");
    await visit.set("separator", "comma");
    assert.equal(await page.locator("#cell-2-2").inputValue(), "10.1");
  });

  visiting("every role is one that the library knows", async (visit, page) => {
    await visit.choose(fileOf("a.csv", PLAIN));
    const menu = page.getByLabel("Role of column 3");
    for (const role of await menu.locator("option:enabled").evaluateAll((all) => all.map(({ value }) => value))) {
      await menu.selectOption(role);
      await visit.settled();
      assert.doesNotMatch(await visit.text("#results"), /is no role|two roles|no setting/, role);
    }
  });

  visiting("a long table opens at its refusal", async (visit, page) => {
    const rows = Array.from({ length: 450 }, (_, i) => `L${i},${i === 320 ? "?!" : 10 + Math.sin(i)},0.5`);
    await visit.choose(fileOf("a.csv", ["lab,x,u", ...rows].join("\n")));
    assert.equal(await page.locator("[aria-invalid=true]").inputValue(), "?!");
    await visit.click("Earlier lines");
    assert.equal(await page.locator("#cell-201-1").inputValue(), "L199");
  });

  visiting("labels stay text", async (visit, page) => {
    const label = "<img src=x onerror=alert(1)><b>A</b>";
    await visit.choose(fileOf("<i>.csv", PLAIN.replace("A,", `${label},`).replace("x,u", "<u>y</u>,u")));
    assert.equal(await page.locator("#cell-2-1").inputValue(), label);
    assert.ok((await visit.text("#report body")).includes(label));
    assert.ok(await page.getByLabel(`${label} counts`).isChecked());
    await visit.enter("#cell-2-3", "<u>");
    await visit.settled();
    assert.ok((await visit.text("#cell-refusal")).includes(label));
    assert.equal(await page.locator("img, b, i, u").count(), 0);
  });
});

describe("choosing", () => {
  visiting("the guide's situations set the flags that it names", async (visit, page) => {
    const guide = readFileSync(join(examples, "../docs/comparison.md"), "utf8");
    assert.equal(await page.locator(".situations").count(), 0);
    const drift = readFileSync(join(examples, "drift.csv"), "utf8");
    await visit.choose(join(examples, "drift.csv"));
    assert.equal(await page.locator(".situations > div").count(), guide.match(/^\| \[.*\| `--/gm).length);
    await page.getByLabel("the standard drifted").check();
    await visit.enter(".situations textarea[id$=covariate]", "date");
    await hasResultsOf(visit, drift, "--covariate", "date", "--repeats", "same-laboratory");
    await page.getByLabel("two to four laboratories").check();
    await hasResultsOf(visit, drift, "--covariate", "date", "--repeats", "same-laboratory", "--prior", "half-normal");
    await page.getByLabel("the standard drifted").uncheck();
    assert.match(await visit.text(".given"), /^prior half-normal\s*×$/);
  });

  visiting("the checks' advice can be taken", async (visit, page) => {
    await visit.choose(join(examples, "consistent.csv"));
    assert.match(await visit.text(".advice"), /pass all three tests/);
    await page.locator(".advice button").click();
    assert.equal((await visit.record()).model.estimator, "moments");
    assert.match(await visit.text(".advice"), /That is what you have/);
  });

  visiting("every setting of the command has a field, and a refusal leads to it", async (visit, page) => {
    await visit.choose(fileOf("a.csv", PLAIN.replace("x,u", "x,U")));
    const flags = [...mvrem(["fit", "--help"]).matchAll(/^ {6}--([a-z-]+)/gm)].map(([, name]) => name);
    const fields = await page.locator("[id^=setting-]:not(small)").evaluateAll((all) => all.map(({ id }) => id.slice(8)));
    const others = "input-name json read-only report save-draws save-plots save-tables simd studies-only threads";
    assert.deepEqual(flags.filter((name) => !fields.includes(name)).sort(), others.split(" "));
    await page.locator("#results [role=alert] button", { hasText: "coverage-factor" }).first().click();
    await page.keyboard.type("2\n");
    await hasResultsOf(visit, PLAIN.replace("x,u", "x,U"), "--coverage-factor", "2");
    await visit.set("level", "many");
    assert.match(await visit.text("#results [role=alert]"), /level: give a probability/);
    assert.equal(await page.locator("#cell-2-1").inputValue(), "A");
  });

  visiting("a second table is chosen", async (visit, page) => {
    await visit.choose(join(examples, "calibrant.csv"));
    await page.locator("#setting-between + input").setInputFiles(join(examples, "calibrant_sources.csv"));
    await page.locator(".given").waitFor();
    await hasResultsOf(visit, readFileSync(join(examples, "calibrant.csv")), "--between", join(examples, "calibrant_sources.csv"));
  });
});

describe("results", () => {
  visiting("they follow an edit, with plots and warnings", async (visit, page) => {
    await visit.choose(fileOf("a.csv", PLAIN));
    assert.ok((await page.locator("#report figure svg").count()) > 1);
    for (const label of "CDE") await page.getByLabel(`${label} counts`).uncheck();
    const { warnings } = await visit.record();
    assert.ok(warnings.length > 0);
    assert.equal(await page.locator("#report .warnings li").count(), warnings.length);
  });

  visiting("a long run shows its progress, leaves the page awake, and is cancelled or overtaken", async (visit, page) => {
    await visit.choose(fileOf("a.csv", PLAIN));
    await visit.set("method", "sampling");
    await visit.enter("#setting-thin", "30000");
    await page.locator("progress[value]").waitFor();
    await page.getByRole("button", { name: "Cancel" }).click();
    assert.match(await visit.text("#results"), /was cancelled/);
    assert.equal(await page.locator("#report").count(), 0);
    await page.getByRole("button", { name: "Start again" }).click();
    await page.locator("progress[value]").waitFor();
    await visit.set("thin", "");
    await hasResultsOf(visit, PLAIN, "--method", "sampling");
  });

  visiting("a problem past the memory gets a message", async (visit) => {
    await visit.choose(fileOf("a.csv", PLAIN));
    await visit.set("draws", "60000000");
    assert.match(await visit.text("#results [role=alert]"), /memory/);
    await visit.set("draws", "");
    await hasResultsOf(visit, PLAIN);
  });

  visiting(
    "nothing is wider than a phone, and the keyboard reaches the cells",
    async (visit, page) => {
      await visit.example("Copper and zinc in ten laboratories");
      await page.locator("details").evaluateAll((all) => all.forEach((details) => (details.open = true)));
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
      await page.getByLabel("Start from an example").focus();
      for (let presses = 0; presses < 20 && !(await page.locator("#cell-1-1:focus").count()); presses++) await page.keyboard.press("Tab");
      for (const key of ["ArrowDown", "End", "ArrowRight"]) await page.keyboard.press(key);
      await page.keyboard.type("50.5\n");
      assert.equal((await visit.record()).studies[0].values[0], 50.5);
    },
    { width: 360, height: 740 },
  );
});

describe("handing on", () => {
  visiting("the downloads are those of the command that the page shows", async (visit) => {
    const path = fileOf("my results.csv", PLAIN);
    await visit.choose(path);
    await visit.enter("#cell-2-1", "A's");
    await visit.set("title", "Draft A");
    const command = (await visit.text("#command")).replace(/^mvrem/, "");
    mvremInShell(`${command} --save-tables t.xlsx --save-plots plots`, dirname(path));
    const saved = (name) => readFileSync(join(dirname(path), name));
    const anywhere = (html) => String(html).replace(/(Made by mvrem \S+) on [^.]+/, "$1");
    assert.equal(anywhere(await visit.download("Report")), anywhere(saved("report.html")));
    assert.deepEqual(await visit.download("Workbook"), saved("t.xlsx"));
    const plots = unzipSync(await visit.download("Plots"));
    assert.deepEqual(Object.keys(plots).sort(), readdirSync(join(dirname(path), "plots")).filter((name) => name.endsWith(".svg")));
    for (const [name, bytes] of Object.entries(plots)) assert.equal(strFromU8(bytes), String(saved(`plots/${name}`)));
  });

  visiting("a record is verified and reopened", async (visit, page) => {
    const drift = readFileSync(join(examples, "drift.csv"), "utf8");
    const reading = ["--covariate", "date", "--repeats", "same-laboratory"];
    const record = expected(drift, ...reading, "--estimator", "reml", "--exclude", "H");
    await visit.drop(fileOf("r.json", JSON.stringify(record)));
    assert.match(await visit.text("#verification"), /is verified/);
    assert.equal(await page.locator("#setting-estimator").inputValue(), "reml");
    assertSame(results(await visit.record()), results(record));
    await page.getByLabel("H counts").check();
    await visit.set("estimator", "");
    await hasResultsOf(visit, drift, ...reading);
    await page.getByLabel("Pilot (2) counts").uncheck();
    assert.deepEqual((await visit.record()).studies.flatMap(({ included }, row) => (included ? [] : [row])), [4]);
    verifies(await visit.download("Record"));

    record.consensus.estimate[0] += record.consensus.standard[0];
    await visit.drop(fileOf("r.json", JSON.stringify(record)));
    assert.match(await visit.text("#verification"), /FAILS.*consensus/s);
  });

  visiting("a reload loses no input, and one button forgets it", async (visit, page) => {
    await visit.example("A shared calibrant");
    await visit.set("prior", "half-cauchy");
    await visit.enter("#cell-2-1", "Z");
    await visit.click("Undo");
    const record = await visit.record();
    await page.reload();
    assert.deepEqual(await visit.record(), record);
    await page.getByRole("button", { name: "Forget my input" }).click();
    await page.locator(".drop").waitFor();
    await page.reload();
    await page.locator(".drop").waitFor();
  });

  visiting("every example has the command's numbers, and is verified", async (visit, page) => {
    const seen = new Set();
    async function compare() {
      const bytes = await visit.download("Record");
      const record = JSON.parse(bytes);
      const command = (await visit.text("#command")).replace(/^mvrem|--report report.html$/g, "");
      assertSame(without(record, "platform"), without(JSON.parse(mvremInShell(`${command} --json`, examples)), "platform"), command);
      verifies(bytes);
      for (const [name] of command.matchAll(/\w+\.csv/g)) seen.add(name);
    }
    for (const title of await page.locator("select option:enabled").allInnerTexts()) await visit.example(title).then(compare);
    for (const name of readdirSync(examples).filter((name) => name.endsWith(".csv") && !seen.has(name))) {
      await visit.choose(join(examples, name));
      for (const [setting, value] of Object.entries(SETTINGS[name] ?? {})) await visit.set(setting, value);
      await compare();
    }
  });
});

const SETTINGS = {
  "loops.csv": { factor: "loop", repeats: "same-laboratory" },
  "isotopes.csv": { constant: "m=28.9764946653(6)", derive: "A=m*R29/(1 + R29 + R30)" },
};
