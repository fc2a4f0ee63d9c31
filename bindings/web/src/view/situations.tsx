// "My comparison is like this", and what the checks of the results advise.

import type { JSX } from "preact";
import { type Flag, SITUATIONS, type Situation, flagsIn } from "../guide";
import { type Change, type Input, valuesOf, withValues, without } from "../input";
import type { Advice, Setting } from "../worker/jobs";
import { Control } from "./control";

interface Props {
  catalogue: Setting[];
  input: Input;
  change: Change;
}

/** The guide's value holds for a choice. For a column or a file it is only an example, and the user gives the real one. */
function settled(catalogue: Setting[], { name, value }: Flag): string | undefined {
  const kind = catalogue.find((setting) => setting.name === name)?.kind;
  return kind === "flag" ? "true" : kind === "choice" ? value : undefined;
}

function applying(catalogue: Setting[], flags: Flag[]): (input: Input) => Input {
  return (input) =>
    flags.reduce((input, flag) => {
      const value = settled(catalogue, flag);
      return value === undefined ? input : withValues(input, flag.name, [value]);
    }, input);
}

export function Situations({ catalogue, input, change }: Props): JSX.Element {
  const holds = (flag: Flag) => valuesOf(input, flag.name).some((value) => [undefined, value].includes(settled(catalogue, flag)));
  const isAnswered = ({ answer, flags }: Situation) => answer.every(({ name }) => flags.some((flag) => flag.name === name && holds(flag)));
  const isTicked = (situation: Situation) => isAnswered(situation) || (input.situations ?? []).includes(situation.description);

  function toggle({ description, answer, flags }: Situation, isOn: boolean): void {
    const waits = isOn && answer.some((flag) => settled(catalogue, flag) === undefined);
    change((input) => ({
      ...(isOn ? applying(catalogue, answer)(input) : without(input, ...flags.filter(holds).map(({ name }) => name))),
      situations: [...(input.situations ?? []).filter((other) => other !== description), ...(waits ? [description] : [])],
    }));
  }

  return (
    <fieldset class="situations">
      <legend>My comparison is like this</legend>
      <p class="note">
        Tick all that hold. Nothing is needed for this:{" "}
        {SITUATIONS.filter(({ flags }) => flags.length === 0)
          .map(({ description, remark }) => description + (remark && ` (${remark})`))
          .join("; ")}
        .
      </p>
      {SITUATIONS.filter(({ flags }) => flags.length > 0).map((situation, index) => (
        <div key={index}>
          <label>
            <input type="checkbox" checked={isTicked(situation)} onChange={(event) => toggle(situation, event.currentTarget.checked)} />
            {situation.description}
          </label>
          {isTicked(situation) && !situation.flags.some((flag) => settled(catalogue, flag) === undefined && holds(flag)) && !isAnswered(situation) && (
            <p class="warning">This does not act until you fill in what applies below.</p>
          )}
          {isTicked(situation) &&
            catalogue
              .filter(({ name, kind }) => situation.flags.some((flag) => flag.name === name) && (kind !== "flag" || situation.flags.length > 1))
              .map((setting) => <Control key={setting.name} setting={setting} place={`situation-${index}`} input={input} change={change} />)}
        </div>
      ))}
    </fieldset>
  );
}

export function Advised({ advice, catalogue, input, change }: Props & { advice: Advice[] }): JSX.Element {
  const groups = new Map<string, Advice[]>();
  for (const one of advice) groups.set(one.failed.join(), [...(groups.get(one.failed.join()) ?? []), one]);
  // The Tree chooses between an estimator and a law of the effects, so its choice replaces either.
  const taking = (flags: string) => (input: Input) =>
    applying(catalogue, flagsIn(flags))(without(input, "estimator", "effects"));
  const chosen = (input: Input, name: string) => valuesOf(input, name)[0] ?? catalogue.find((setting) => setting.name === name)?.default;
  const isTaken = (flags: string) => ["estimator", "effects"].every((name) => chosen(input, name) === chosen(taking(flags)(input), name));
  return (
    <aside class="advice" aria-labelledby="advice-heading">
      <h3 id="advice-heading">What the checks advise</h3>
      {[...groups.values()].map(
        ([first, ...others]) =>
          first && (
            <p key={first.failed.join()}>
              {groups.size > 1 && <><bdi>{first.outcome}</bdi>{others.length > 0 && ` and ${others.length} more`}: </>}
              {first.failed.length > 0 ? `The results are not ${first.failed.join(" and not ")}.` : "The results pass all three tests."} The NIST
              Decision Tree would take {first.procedure}.{" "}
              {isTaken(first.flags) ? (
                "That is what you have."
              ) : (
                <button onClick={() => change(taking(first.flags))}>Take {first.flags.replace("--", "").replace(" is nearest", ", the nearest")}</button>
              )}
            </p>
          ),
      )}
      <p class="note">
        {advice.length === 0 && "There is no advice for this input. "}
        The checks are of homogeneity, symmetry and normality. Choose before you look at who passes.
      </p>
    </aside>
  );
}
