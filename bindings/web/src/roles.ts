// The roles that a user can give a column, and the settings that say so.

import { type Input, replacing, valuesOf, withValues } from "./input";
import type { Item } from "./worker/sheet";

/** The roles of the setting `column`; then the settings that name a column themselves; then none. */
export const ROLES: Record<string, string> = {
  study: "laboratory",
  x: "value",
  u: "standard uncertainty",
  "U_k=2": "expanded uncertainty, k = 2",
  U: "expanded uncertainty, other k",
  k: "coverage factor",
  "u_rel/%": "standard uncertainty in %",
  "U_k=2_rel/%": "expanded uncertainty in %, k = 2",
  var: "variance",
  component: "component of the uncertainty",
  sd: "standard deviation of replicates",
  n: "number of replicates",
  lower: "lower limit",
  upper: "upper limit",
  dof: "degrees of freedom",
  r1_2: "correlation of outcomes 1 and 2",
  outcome: "name of the outcome",
  unit: "unit",
  replicate: "number of the replicate",
  include: "1 if it counts",
  exclude: "1 if it is left out",
  covariate: "covariate, such as a date",
  factor: "factor, such as a loop",
  by: "groups to fit apart",
  none: "not used",
};

const NAMING = ["covariate", "factor", "by"];

/** The library looks for a heading before it looks for a number. */
function nameOf(columns: Item[], index: number): string {
  const number = String(index + 1);
  return columns.some(({ text }) => text === number) ? (columns[index]?.text ?? number) : number;
}

function isNamed(columns: Item[], index: number, value: string): boolean {
  return value === nameOf(columns, index) || value === columns[index]?.text;
}

const split = (value: string) => [value.slice(0, value.indexOf(":")), value.slice(value.indexOf(":") + 1)] as const;

/** The role that the settings give a column, if it is among the roles. */
export function roleOf(input: Input, columns: Item[], index: number): string | undefined {
  const given = valuesOf(input, "column").map(split).find(([, name]) => isNamed(columns, index, name))?.[0];
  const naming = NAMING.find((name) => valuesOf(input, name).some((value) => isNamed(columns, index, value)));
  return naming ?? (given !== undefined && given in ROLES ? given : undefined);
}

export function withRole(given: Input, columns: Item[], index: number, role: string): Input {
  const isThis = (value: string) => isNamed(columns, index, value);
  let input = given;
  // Once one column is named, those that are not are neither used nor judged. So all are first named as they are headed.
  if (valuesOf(input, "column").length === 0 && !NAMING.includes(role)) {
    const open = [...columns.keys()].filter((other) => !roleOf(given, columns, other));
    input = withValues(input, "column", open.map((other) => `own:${nameOf(columns, other)}`));
  }
  for (const name of NAMING) input = replacing(input, name, isThis);
  input = replacing(input, "column", (value) => isThis(split(value)[1]));
  const heading = columns[index]?.text || nameOf(columns, index);
  if (NAMING.includes(role)) return replacing(input, role, () => role === "by", heading);
  return role === "none" ? input : replacing(input, "column", () => false, `${role}:${nameOf(columns, index)}`);
}
