// The table "cells" of an input that is only read, cut down to the part that is on the screen.

import type { Analysis } from "./analysis";

/** Lines and columns count from 1, and are NaN where there is none. */
export interface Place {
  line: number;
  column: number;
}

export interface Item extends Place {
  text: string;
  role: string;
  reason: string;
}

export interface Sheet {
  /** The last line and the last column that hold anything. */
  size: Place;
  /** The first and the last of each that are shown. */
  first: Place;
  last: Place;
  refusal: Item | undefined;
  columns: Item[];
  lines: Item[];
  /** The label is under `text`, and `role` says whether it is "excluded". */
  studies: Item[];
  cells: Item[];
  /** Those of a record: the name is under `role`. */
  settings: Item[];
}

export const SHOWN: Place = { line: 100, column: 30 };

/** The part that holds `wanted`, or else the refusal. */
export function sheet(analysis: Analysis, wanted: Place | undefined): Sheet {
  const kinds = analysis.texts("cells", "kind");
  const [lines, columns] = [analysis.numbers("cells", "line"), analysis.numbers("cells", "column")];
  const place = (row: number): Place => ({ line: lines[row] ?? NaN, column: columns[row] ?? NaN });
  const items = (kind: string, isShown: (at: Place) => boolean = () => true) =>
    [...kinds.keys()]
      .filter((row) => kinds[row] === kind && isShown(place(row)))
      .map((row): Item => {
        const text = (name: string) => analysis.text("cells", name, row);
        return { ...place(row), text: text("text"), role: text("role"), reason: text("reason") };
      });

  const [[refusal], headings, settings] = [items("refusal"), items("column"), items("setting")];
  if (analysis.has("studies")) return { ...ofRecord(analysis, wanted, settings.some(({ role }) => role === "separately")), refusal, settings };
  const most = (all: Float64Array) => all.reduce((a, b) => (b > a ? b : a), 0);
  const part = around(wanted ?? refusal, { line: most(lines), column: most(columns) });
  const isWithin = (key: keyof Place, at: Place) => at[key] >= part.first[key] && at[key] <= part.last[key];
  const along = isTurned(headings) ? "column" : "line";
  return {
    ...part,
    refusal,
    settings,
    columns: headings,
    lines: items("line", (at) => isWithin("line", at)),
    studies: items("study", (at) => isWithin(along, at)),
    cells: items("cell", (at) => isWithin("line", at) && isWithin("column", at)),
  };
}

function around(place: Place | undefined, size: Place): Pick<Sheet, "size" | "first" | "last"> {
  const start = (key: keyof Place) => 1 + SHOWN[key] * Math.floor(((place?.[key] || 1) - 1) / SHOWN[key]);
  const end = (key: keyof Place) => Math.min(size[key], start(key) + SHOWN[key] - 1);
  return { size, first: { line: start("line"), column: start("column") }, last: { line: end("line"), column: end("column") } };
}

/** A record has no cells, so its table "studies" stands for them. */
function ofRecord(analysis: Analysis, wanted: Place | undefined, isSeparate: boolean): Omit<Sheet, "refusal" | "settings"> {
  const tables = analysis.texts("columns", "table");
  const names = analysis.texts("columns", "column").filter((name, row) => tables[row] === "studies" && name !== "origin");
  const part = around(wanted, { line: analysis.numbers("studies", "x").length + 1, column: names.length });
  const item = (line: number, column: number): Item => {
    const name = names[column - 1] ?? "";
    const text = line === 1 ? name : analysis.text("studies", name, line - 2);
    // These come back from a covariance matrix, and its rounding shows in their last digits.
    const shown = /^u$|^r with /.test(name) && line > 1 && text ? String(Number(Number(text).toPrecision(12))) : text;
    return { line, column, text: shown, role: "", reason: "" };
  };
  const lines = range(part.first.line, part.last.line);
  const cells = lines.flatMap((line) => range(part.first.column, part.last.column).map((column) => item(line, column)));
  const parts = ["laboratory", "group", ...(isSeparate ? ["outcome"] : [])].filter((name) => names.includes(name));
  const study = (line: number): Item => ({
    ...item(line, names.indexOf("laboratory") + 1),
    text: parts.map((name) => analysis.text("studies", name, line - 2)).join("@"),
    role: analysis.text("studies", "included", line - 2) === "no" ? "excluded" : "",
  });
  const studies = lines.filter((line) => line > 1).map(study);
  return { ...part, columns: [], lines: [], studies, cells };
}

export function range(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

/** Whether the laboratories stand in columns, so that the headings run down the side. */
export function isTurned([first, second]: Item[]): boolean {
  return first !== undefined && first.column === second?.column;
}
