// Whether a record's results can be repeated.

import type { JSX } from "preact";
import type { NamedFile } from "../input";
import { useJob } from "../job";
import type { Runner } from "../runner";
import { Progress, Refusal } from "./fields";

export function Verification({ runner, file }: { runner: Runner; file: NamedFile }): JSX.Element {
  const job = useJob(runner, "verify", [file]);
  const { value, failure } = job.outcome ?? {};
  return (
    <div id="verification">
      <Progress job={job} doing="Verifying the record" />
      {failure && <Refusal failure={{ ...failure, message: `The record cannot be verified: ${failure.message}` }} />}
      {value && (
        <details class={value.passed ? "passed" : "refusal"} open={!value.passed}>
          <summary>{value.passed ? "The record is verified: its results were repeated." : "The record FAILS: its results could not be repeated."}</summary>
          <pre class="unbroken">{value.text}</pre>
        </details>
      )}
    </div>
  );
}
