// The field of one setting, made from its entry in the library's catalogue.

import type { JSX } from "preact";
import { type Change, type Input, readFile, valuesOf, withTable, withValues } from "../input";
import type { Setting } from "../worker/jobs";
import { Field, FileButton } from "./fields";

interface Props {
  setting: Setting;
  /** It tells apart the fields of one setting. */
  place: string;
  input: Input;
  change: Change;
}

export function Control({ setting, place, input, change }: Props): JSX.Element {
  const { name, kind } = setting;
  const [id, values] = [`${place}-${name}`, valuesOf(input, name)];
  const set = (values: string[]) => change((input) => withValues(input, name, values.filter((value) => value.trim())));
  const common = { id, "aria-describedby": `${id}-help` };

  function field(): JSX.Element {
    if (kind === "flag") {
      return <input {...common} type="checkbox" checked={values.length > 0} onChange={(event) => set(event.currentTarget.checked ? ["true"] : [])} />;
    }
    if (kind === "table") {
      const take = (file: File) => void readFile(file).then((table) => change((input) => withTable(input, name, table)));
      return <FileButton id={id} label={values[0] ?? "Choose a file"} onFile={take} />;
    }
    if (kind === "choice" && !setting.list) {
      return (
        <select {...common} value={values[0] ?? ""} onChange={(event) => set([event.currentTarget.value])}>
          <option value="">{setting.default === null ? "not given" : `default: ${setting.default}`}</option>
          {setting.choices.map((choice) => (
            <option key={choice}>{choice}</option>
          ))}
        </select>
      );
    }
    const placeholder = setting.default ?? (setting.choices.join(",") || setting.value_name);
    const commit = (text: string) => set(text.split("\n"));
    return <Field {...common} placeholder={placeholder} value={values.join("\n")} hasLines={setting.repeatable} onCommit={commit} />;
  }

  return (
    <div class="control">
      <label for={id}>{name}</label>
      {field()}
      <small id={`${id}-help`}>
        {setting.help.replaceAll(/--(?=[a-z])/g, "")}
        {setting.repeatable && kind !== "choice" && !setting.list && ". One to a line"}
      </small>
    </div>
  );
}
