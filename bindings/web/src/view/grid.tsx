// The cells, with each column's role and each line's part in the analysis.

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { type Change, type Input, correction, isRecord, valuesOf, withCell, withCounting, withLabel, without } from "../input";
import { ROLES, roleOf, withRole } from "../roles";
import { type Item, type Place, type Sheet, isTurned, range } from "../worker/sheet";
import { Field, Menu } from "./fields";

interface Props {
  sheet: Sheet;
  refusal: Item | undefined;
  input: Input;
  change: Change;
}

const STEPS: Record<string, [number, number]> = { ArrowUp: [-1, 0], ArrowDown: [1, 0], Enter: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

export function cellId({ line, column }: Place): string {
  return `cell-${line}-${column}`;
}

export function Grid({ sheet, refusal, input, change }: Props): JSX.Element {
  const [focused, setFocused] = useState(sheet.first);
  const isFixed = isRecord(input);
  const spare = !isFixed && sheet.last.line === sheet.size.line ? 1 : 0;
  const [lines, columns] = [range(sheet.first.line, sheet.last.line + spare), range(sheet.first.column, sheet.last.column)];
  // The Tab key stops at one cell, and the arrows go on from there.
  const stop = lines.includes(focused.line) && columns.includes(focused.column) ? focused : sheet.first;
  const texts = new Map(sheet.cells.map((cell) => [cellId(cell), cell.text]));
  const [ofRoles, ofStudies] = isTurned(sheet.columns) ? (["line", "column"] as const) : (["column", "line"] as const);

  const isLeftOut = ({ text, role }: Item) =>
    valuesOf(input, "exclude").includes(text) || (role === "excluded" && !valuesOf(input, "include").includes(text));
  const study = (at: number) => sheet.studies.find((item) => item[ofStudies] === at);
  const heading = (at: number) => sheet.columns.findIndex((item) => item[ofRoles] === at);
  const unusedLine = (line: number) => sheet.lines.find((item) => item.line === line);

  /** What stands at the head of a line or a column. */
  function head(along: keyof Place, at: number): JSX.Element | undefined {
    if (along === ofRoles) {
      return heading(at) < 0 ? undefined : <Role columns={sheet.columns} index={heading(at)} input={input} change={change} />;
    }
    const own = study(at);
    if (!own) return undefined;
    const toggle = (counts: boolean) => change((input) => withCounting(input, own.text, counts));
    return <input type="checkbox" aria-label={`${own.text} counts`} checked={!isLeftOut(own)} onChange={(event) => toggle(event.currentTarget.checked)} />;
  }

  function corrected(given: Input, at: Place, text: string): Input {
    const [old, input] = [texts.get(cellId(at)) ?? "", withCell(given, at.line, at.column, text)];
    if (sheet.studies.some((label) => cellId(label) === cellId(at))) return withLabel(input, old, text.trim());
    // Studies without labels are numbered, so a row that comes or goes would pass its tick on to another.
    const isNumbered = sheet.studies.some(({ column }) => !column);
    return isNumbered && !old !== !text.trim() ? without(input, "exclude", "include") : input;
  }

  function move(event: KeyboardEvent, { line, column }: Place): void {
    const [step, field] = [STEPS[event.key], event.target as HTMLInputElement];
    if (!step || event.isComposing || event.shiftKey) return;
    if (step[1] < 0 ? field.selectionStart !== 0 : step[1] > 0 && field.selectionEnd !== field.value.length) return;
    const next = document.getElementById(cellId({ line: line + step[0], column: column + step[1] }));
    if (!(next instanceof HTMLInputElement)) return;
    event.preventDefault();
    next.focus();
    next.select();
  }

  /** Several cells from a spreadsheet go into as many here. */
  function paste(event: ClipboardEvent, { line, column }: Place): void {
    const text = event.clipboardData?.getData("text/plain").replace(/\r?\n$/, "") ?? "";
    if (isFixed || !/[\t\n]/.test(text)) return;
    event.preventDefault();
    const cells = text.split(/\r?\n/).flatMap((row, i) => row.split("\t").map((cell, j) => [line + i, column + j, cell] as const));
    change((input) => cells.reduce((input, [line, column, text]) => corrected(input, { line, column }, text), input));
  }

  function cell(at: Place): JSX.Element {
    const typed = correction(input, at.line, at.column);
    const text = typed ?? texts.get(cellId(at)) ?? "";
    const isRefused = refusal?.line === at.line && (refusal.column === at.column || !refusal.column);
    const [label, role] = [study(at[ofStudies]), sheet.columns[heading(at[ofRoles])]];
    const classes = {
      corrected: typed !== undefined,
      heading: isFixed ? at.line === 1 : role !== undefined && cellId(role) === cellId(at) && label === undefined,
      unused: !!unusedLine(at.line) || !!role?.reason || (label !== undefined && isLeftOut(label)),
    };
    return (
      <td
        key={at.column}
        class={Object.entries(classes).flatMap(([name, holds]) => (holds ? [name] : [])).join(" ")}
        data-text={unusedLine(at.line) ? "" : text}
        title={text.length > 12 ? text : undefined}
        onKeyDown={(event) => move(event, at)}
        onPaste={(event) => paste(event, at)}
        onFocusIn={() => setFocused(at)}
      >
        <Field
          id={cellId(at)}
          aria-label={`line ${at.line}, column ${at.column}`}
          aria-invalid={isRefused}
          aria-describedby={isRefused ? "cell-refusal" : undefined}
          tabIndex={cellId(at) === cellId(stop) ? 0 : -1}
          readOnly={isFixed}
          value={text}
          onCommit={(text) => change((input) => corrected(input, at, text))}
        />
      </td>
    );
  }

  return (
    <div class="grid">
      <table>
        <thead>
          <tr>
            <td />
            {columns.map((column) => (
              <th key={column} scope="col">
                <span class="number">{column}</span>
                {head("column", column)}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {lines.map((line) => (
            <tr key={line}>
              <th scope="row">
                <span class="number">{line > sheet.size.line ? "+" : line}</span>
                {head("line", line)}
                {unusedLine(line) && <small>not used: {unusedLine(line)?.reason}</small>}
              </th>
              {columns.map((column) => cell({ line, column }))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

function Role({ columns, index, input, change }: { columns: Item[]; index: number; input: Input; change: Change }): JSX.Element {
  const { text = "", role = "", reason = "" } = columns[index] ?? {};
  const shown = role || (ROLES[roleOf(input, columns, index) ?? ""] ?? (reason ? "not used" : "no role yet"));
  // The list lies unseen over the words, which can then be broken into lines.
  return (
    <>
      <span class="role">
        {shown}
        <Menu
          label={`Role of column ${index + 1}, ${text}`}
          title={`now: ${shown}`}
          options={ROLES}
          onChoose={(chosen) => change((input) => withRole(input, columns, index, chosen))}
        />
      </span>
      {reason && <small>{reason}</small>}
    </>
  );
}
