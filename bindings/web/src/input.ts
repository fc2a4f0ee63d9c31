// All that the user has given, and the changes that can be made to it.

export interface NamedFile {
  name: string;
  bytes: Uint8Array;
}

/** The values of each setting that is given, as the library takes them. */
export type Settings = Record<string, string[]>;

export interface Input {
  file: NamedFile;
  settings: Settings;
  /** The contents of the second tables, by the name of their setting. */
  tables: Record<string, Uint8Array>;
  /** The guide's situations that are ticked, and need a value from the user. */
  situations?: string[];
}

export type Change = (edit: (input: Input) => Input) => void;

export function valuesOf(input: Input, name: string): string[] {
  return input.settings[name] ?? [];
}

/** No values take the setting away. */
export function withValues(given: Input, name: string, values: string[]): Input {
  // These two make it another table, whose cells, columns and rows are not those that were meant.
  const input = ["sheet", "separator"].includes(name) ? without(given, "correct", "column", "exclude", "include") : given;
  const others = <T>(all: Record<string, T>) => Object.fromEntries(Object.entries(all).filter(([key]) => key !== name));
  return values.length > 0
    ? { ...input, settings: { ...input.settings, [name]: values } }
    : { ...input, settings: others(input.settings), tables: others(input.tables) };
}

export function without(input: Input, ...names: string[]): Input {
  return names.reduce((input, name) => withValues(input, name, []), input);
}

export function withTable(input: Input, name: string, file: NamedFile): Input {
  return { ...withValues(input, name, [file.name]), tables: { ...input.tables, [name]: file.bytes } };
}

/** Takes from a repeatable setting the values that `isReplaced`, and adds others. */
export function replacing(input: Input, name: string, isReplaced: (value: string) => boolean, ...added: string[]): Input {
  return withValues(input, name, [...valuesOf(input, name).filter((value) => !isReplaced(value)), ...added]);
}

export function withCell(input: Input, line: number, column: number, text: string): Input {
  const place = `${line}:${column}=`;
  return replacing(input, "correct", (value) => value.startsWith(place), place + text);
}

/** The text that the user has put in a cell, if any. */
export function correction(input: Input, line: number, column: number): string | undefined {
  const place = `${line}:${column}=`;
  return valuesOf(input, "correct").findLast((value) => value.startsWith(place))?.slice(place.length);
}

/** Says that a laboratory counts, or that it does not. Where that only takes back the opposite, nothing more is said. */
export function withCounting(input: Input, label: string, counts: boolean, takesBack = true): Input {
  const [name, opposite] = counts ? ["include", "exclude"] : ["exclude", "include"];
  const isLabel = (value: string) => value === label;
  const neutral = replacing(input, opposite, isLabel);
  return takesBack && valuesOf(input, opposite).includes(label) ? neutral : replacing(neutral, name, isLabel, label);
}

/** What was said of a laboratory follows it to its new label. */
export function withLabel(input: Input, old: string, label: string): Input {
  const renamed = (value: string) => (value === old || value.startsWith(`${old}@`) ? label + value.slice(old.length) : value);
  return ["exclude", "include"].reduce((input, name) => withValues(input, name, valuesOf(input, name).map(renamed).filter(Boolean)), input);
}

export function isRecord(input: Input): boolean {
  return "studies-only" in input.settings;
}

export function fileOfText(name: string, text: string): NamedFile {
  return { name, bytes: new TextEncoder().encode(text) };
}

/** A file is cut off just past the most that the library takes, so that it is refused without filling the memory. */
export async function readFile(file: File): Promise<NamedFile> {
  const pastAnyLimit = (512 << 20) + 1;
  return { name: file.name, bytes: new Uint8Array(await file.slice(0, pastAnyLimit).arrayBuffer()) };
}
