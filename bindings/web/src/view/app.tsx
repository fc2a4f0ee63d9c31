// The page: the input with its history, and the jobs that follow it.

import notices from "built/notices.txt";
import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useMemo, useState } from "preact/hooks";
import { type Change, type Input, type NamedFile, type Settings, isRecord } from "../input";
import { useJob } from "../job";
import type { Runner } from "../runner";
import { save } from "../store";
import type { Setting } from "../worker/jobs";
import { Choices } from "./choices";
import { Opener } from "./opener";
import { Results } from "./results";
import { Table } from "./table";
import { Verification } from "./verification";

interface Props {
  version: string;
  settings: Setting[];
  runners: Record<"reader" | "fitter" | "auditor", Runner>;
  saved: Input | undefined;
}

const MOST_UNDONE = 100;
let lastId = 0;

/** A number for each file, which starts afresh the parts of the page that belong to it. */
const fileIds = new WeakMap<NamedFile, number>();
function idOf(file: NamedFile): number {
  const id = fileIds.get(file) ?? ++lastId;
  fileIds.set(file, id);
  return id;
}

export function App({ version, settings, runners, saved }: Props): JSX.Element {
  const [history, setHistory] = useState(saved ? [saved] : []);
  const [isKept, setKept] = useState(true);
  const input = history.at(-1);
  const start = (next: Input) => setHistory((all) => [...all.slice(-MOST_UNDONE), next]);
  const change: Change = (edit) => setHistory((all) => [...all.slice(-MOST_UNDONE), ...all.slice(-1).map(edit)]);

  /** A record brings its settings. */
  async function open(file: NamedFile): Promise<void> {
    const { value } = await runners.auditor.run("read", [{ file, settings: {}, tables: {} }]);
    const recorded: Settings = {};
    for (const { role, text } of value?.settings ?? []) (recorded[role] ??= []).push(text);
    start({ file, settings: recorded, tables: {} });
  }

  const current = useMemo(() => input && { id: ++lastId, input }, [input]);
  const fit = useJob(runners.fitter, "analyse", current && [current]);
  useLayoutEffect(() => void save(input).then(() => setKept(true), () => setKept(!input)), [input]);
  // What is being typed counts once its field is left.
  useEffect(() => addEventListener("beforeunload", () => (document.activeElement as HTMLElement | null)?.blur()), []);

  return (
    <>
      <header>
        <h1>mvrem</h1>
        {input && (
          <>
            <nav aria-label="Parts of the page">
              <a href="#table">Table</a> <a href="#choices">Choices</a> <a href="#results">Results</a>
            </nav>
            <button disabled={history.length < 2} onClick={() => setHistory(history.slice(0, -1))}>
              Undo
            </button>
            <button onClick={() => setHistory([])}>Forget my input</button>
          </>
        )}
      </header>
      <main class={input ? "working" : "empty"}>
        <div class="pane">
          <section id="table" aria-labelledby="table-heading">
            <Opener name={input?.file.name} open={(file) => void open(file)} start={start} />
            {!isKept && <p class="warning">This browser does not keep the input, so a reload would lose it.</p>}
            {input && (
              <div key={idOf(input.file)}>
                {isRecord(input) && <Verification runner={runners.auditor} file={input.file} />}
                <Table runner={runners.reader} input={input} change={change} />
              </div>
            )}
          </section>
          {input && <Choices key={idOf(input.file)} catalogue={settings} input={input} change={change} fit={fit} />}
          <footer>
            <p>mvrem {version}. All the work is done in this page, and nothing is sent. The browser keeps your input until you have it forgotten.</p>
            <details>
              <summary>Licences</summary>
              <pre>{notices}</pre>
            </details>
          </footer>
        </div>
        {current && <Results key={idOf(current.input.file)} runner={runners.fitter} version={current} fit={fit} />}
      </main>
    </>
  );
}
