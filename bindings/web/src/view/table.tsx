// The table as the library understood it, with its refusal and the way to its other parts.

import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { type Change, type Input, isRecord, withCounting } from "../input";
import { useJob } from "../job";
import type { Runner } from "../runner";
import { type Place, SHOWN, type Sheet } from "../worker/sheet";
import { Message, Progress } from "./fields";
import { Grid, cellId } from "./grid";

interface Props {
  runner: Runner;
  input: Input;
  change: Change;
}

export function Table({ runner, input, change }: Props): JSX.Element {
  const [wanted, setWanted] = useState<Place>();
  const job = useJob(runner, "read", [input, wanted]);
  const read = job.outcome?.value;
  // A setting that is refused before anything is read leaves the table as it was.
  const kept = useRef<Sheet>(undefined);
  if (read?.cells.length) kept.current = read;
  const [sheet, refusal] = [kept.current, read?.refusal];

  const goal = useRef<Place>(undefined);
  useLayoutEffect(() => {
    if (!goal.current || job.status !== "done") return;
    document.getElementById(cellId(goal.current))?.focus();
    goal.current = undefined;
  });
  function goTo({ line, column }: Place): void {
    goal.current = { line, column: column || 1 };
    setWanted(goal.current);
  }

  const doubted = refusal?.text.includes("`include") ? read?.studies.find(({ line }) => line === refusal.line)?.text : undefined;
  return (
    <div aria-busy={job.status === "running"}>
      {refusal && refusal.line > 0 && (
        <div class="refusal" id="cell-refusal">
          <p>
            <Message text={refusal.text} />
          </p>
          <div class="buttons">
            <button onClick={() => goTo(refusal)}>
              Go to line {refusal.line}
              {refusal.column > 0 && `, column ${refusal.column}`}
            </button>
            {doubted !== undefined &&
              [false, true].map((counts) => (
                <button key={counts} onClick={() => change((input) => withCounting(input, doubted, counts, false))}>
                  {counts ? "Count" : "Leave out"} <bdi>{doubted}</bdi>
                </button>
              ))}
          </div>
        </div>
      )}
      {sheet && (
        <>
          <Grid sheet={sheet} refusal={refusal} input={input} change={change} />
          <Pages sheet={sheet} along="line" show={setWanted} />
          <Pages sheet={sheet} along="column" show={setWanted} />
          <p class="note">
            {isRecord(input)
              ? "These are the record's studies; their correlations and covariates stay as recorded. Untick a laboratory to leave it out."
              : "Type in a cell to correct it, or in the last line to add one; the report states each correction. Untick a laboratory to leave it out."}
          </p>
        </>
      )}
      {!sheet && <Progress job={job} doing="Reading" />}
    </div>
  );
}

function Pages({ sheet, along, show }: { sheet: Sheet; along: keyof Place; show: (place: Place) => void }): JSX.Element | null {
  const [first, last, size] = [sheet.first[along], sheet.last[along], sheet.size[along]];
  if (size <= SHOWN[along]) return null;
  const move = (step: number) => show({ ...sheet.first, [along]: first + step * SHOWN[along] });
  return (
    <p class="buttons">
      <button disabled={first === 1} onClick={() => move(-1)}>
        Earlier {along}s
      </button>
      <button disabled={last === size} onClick={() => move(1)}>
        Later {along}s
      </button>
      <span class="note">
        {first} to {last} of {size}
      </span>
    </p>
  );
}
