// The ways to give a table: a file that is dropped or chosen, cells that are pasted, or an example.

import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { EXAMPLES } from "../examples";
import { type Input, type NamedFile, fileOfText, readFile } from "../input";
import { FileButton, Menu } from "./fields";

interface Props {
  /** Of the file that is open. */
  name: string | undefined;
  open: (file: NamedFile) => void;
  start: (input: Input) => void;
}

const PASTED = "pasted.txt";

export function Opener({ name, open, start }: Props): JSX.Element {
  // The text in the box, while that is open.
  const [typed, setTyped] = useState<string>();
  const [trouble, setTrouble] = useState("");

  function take(files: File[]): void {
    setTrouble(files.length > 1 ? "Drop one file at a time. A second table has its own button under the choices." : "");
    if (files.length === 1 && files[0]) readFile(files[0]).then(open, () => setTrouble("The browser cannot read that file."));
  }

  function paste(text: string): void {
    setTyped(undefined);
    if (text.trim()) open(fileOfText(PASTED, text));
  }

  useEffect(() => {
    const isField = (event: Event) => event.target instanceof Element && event.target.matches("input, textarea");
    const hasFiles = (event: DragEvent) => event.dataTransfer?.types.includes("Files");
    document.ondragover = (event) => !hasFiles(event);
    document.ondrop = (event) => {
      if (hasFiles(event)) take([...(event.dataTransfer?.files ?? [])]);
      return !hasFiles(event);
    };
    // A spreadsheet puts a picture of the cells beside their text.
    document.onpaste = (event) => {
      const text = event.clipboardData?.getData("text/plain") ?? "";
      // A table that is open is replaced only on a second step.
      if (!isField(event) && text.trim().includes("\n")) (name === undefined ? paste : setTyped)(text);
    };
  });

  return (
    <>
      <h2 id="table-heading">{name === undefined ? "A consensus from results that disagree" : <>Table <bdi class="file">{name}</bdi></>}</h2>
      {name === undefined && (
        <p>
          Give each laboratory's value and uncertainty. You get the reference value, the dark uncertainty and the degrees of
          equivalence, in a report to hand on. Your results never leave this computer.
        </p>
      )}
      <div class={name === undefined ? "drop" : ""}>
        {name === undefined && <p>Drop a workbook, a text table or a JSON record here, or paste cells from a spreadsheet.</p>}
        <div class="buttons">
          <FileButton label="Choose a file" onFile={(file) => take([file])} />
          <button aria-expanded={typed !== undefined} onClick={() => setTyped(typed === undefined ? "" : undefined)}>
            Paste or type
          </button>
          <Menu
            label="Start from an example"
            title="Start from an example"
            options={Object.fromEntries(Object.keys(EXAMPLES).map((title) => [title, title]))}
            onChoose={(title) => {
              if (EXAMPLES[title]) start(EXAMPLES[title]);
            }}
          />
        </div>
      </div>
      {trouble && (
        <p class="refusal" role="alert">
          {trouble}
        </p>
      )}
      {typed !== undefined && (
        <form
          onSubmit={(event) => {
            event.preventDefault();
            paste(typed);
          }}
        >
          <textarea
            aria-label="The table as text"
            rows={7}
            placeholder={"lab,x,u\nA,10.1,0.2\nB,9.8,0.1"}
            spellcheck={false}
            value={typed}
            onInput={({ currentTarget }) => setTyped(currentTarget.value)}
          />
          <button>Read it</button>
        </form>
      )}
      {name === undefined && (
        <>
          <p>The plainest table has a row for each laboratory, with its value x and its standard uncertainty u. Many other layouts are read too.</p>
          <pre>{"lab   x      u\nA     10.1   0.2\nB     9.8    0.1\nC     10.4   0.3"}</pre>
        </>
      )}
    </>
  );
}
