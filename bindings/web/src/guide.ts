// The table "my comparison is like this" of the pilot's guide, read from the guide itself.

import guide from "../../../docs/comparison.md";

/** A setting that a text names, and the value that it gives, if any. */
export interface Flag {
  name: string;
  value: string | undefined;
}

export interface Situation {
  description: string;
  /** In order. A value that stands alone in the guide is a further choice for the flag before it. */
  flags: Flag[];
  /** Those that the guide names first, which answer the situation. */
  answer: Flag[];
  /** What the guide says where it needs no flag. */
  remark: string;
}

export function flagsIn(text: string): Flag[] {
  return [...text.matchAll(/--([a-z-]+)(?: ([^-\s]\S*))?/g)].map(([, name = "", value]) => ({ name, value }));
}

function situation(row: string): Situation {
  const [, description = "", advice = ""] = row.split("|").map((cell) => cell.trim());
  const spans = [...advice.matchAll(/`([^`]+)`/g)].map(([, span = ""]) => span);
  const flags: Flag[] = [];
  for (const span of spans) {
    const last = flags.at(-1);
    flags.push(...(span.startsWith("--") ? flagsIn(span) : last ? [{ name: last.name, value: span }] : []));
  }
  return {
    description: description.replace(/\[(.*?)\]\(.*?\)/g, "$1"),
    flags,
    answer: flagsIn(spans[0] ?? ""),
    remark: advice.replace(/^none;? ?/, "").replaceAll("`", ""),
  };
}

const table = guide.slice(guide.indexOf("| my comparison is like this")).split("\n\n")[0] ?? "";
export const SITUATIONS = table.split("\n").slice(2).map(situation);
