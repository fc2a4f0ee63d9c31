// The choices: the guide's first, then every setting of the library.

import type { JSX } from "preact";
import { type Change, type Input, replacing } from "../input";
import type { Job } from "../job";
import type { Results, Setting } from "../worker/jobs";
import { Control } from "./control";
import { Advised, Situations } from "./situations";

interface Props {
  catalogue: Setting[];
  input: Input;
  change: Change;
  fit: Job<Results>;
}

/** The page sets these itself, or they mean nothing in a browser. */
const UNLISTED = ["input-name", "read-only", "studies-only", "threads", "simd"];

export function Choices({ catalogue, input, change, fit }: Props): JSX.Element {
  const listed = catalogue.filter(({ name }) => !UNLISTED.includes(name));
  const given = listed.flatMap(({ name, kind }) => (input.settings[name] ?? []).map((value) => ({ name, kind, value })));
  return (
    <section id="choices" aria-labelledby="choices-heading">
      <h2 id="choices-heading">Choices</h2>
      {given.length > 0 && (
        <ul class="given" aria-label="Settings in force">
          {given.map(({ name, kind, value }) => (
            <li key={`${name} ${value}`}>
              {name} {kind !== "flag" && <bdi>{value}</bdi>}
              <button aria-label={`Remove ${name} ${value}`} onClick={() => change((input) => replacing(input, name, (other) => other === value))}>
                ×
              </button>
            </li>
          ))}
        </ul>
      )}
      <div class="guide">
        <Situations catalogue={catalogue} input={input} change={change} />
        <Advised advice={fit.outcome?.value?.advice ?? []} catalogue={catalogue} input={input} change={change} />
      </div>
      <h3>All settings</h3>
      {[...new Set(listed.map(({ topic }) => topic))].map((topic) => (
        <details key={topic} class="topic">
          <summary>{topic}</summary>
          {listed
            .filter((setting) => setting.topic === topic)
            .map((setting) => (
              <Control key={setting.name} setting={setting} place="setting" input={input} change={change} />
            ))}
        </details>
      ))}
    </section>
  );
}
