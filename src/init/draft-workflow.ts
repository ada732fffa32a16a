import { stringify } from "yaml";
import template from "../../templates/ci-auto-enforcer.yml";
import { oneLine } from "../text/sanitize.ts";
import type { Division } from "./divide-work.ts";

export const UNKNOWN_ACTION = "OWNER/auto-enforcer@v1";

function indented(text: string, spaces: number): string {
  return text.replace(/^(?=.)/gm, " ".repeat(spaces));
}

/** Lines of YAML, or none for an empty list or table. */
function yamlOf(value: object): string {
  return Object.keys(value).length > 0 ? stringify(value, { lineWidth: 0, aliasDuplicateObjects: false }) : "";
}

function exclusions({ leftOut }: Division): string {
  if (leftOut.length === 0) return "";
  const places = leftOut.map(({ id, runsIn: { workflow, job, hasPathFilter } }) =>
    oneLine(`${id}: ${workflow}, job ${job}${hasPathFilter ? ", if its path filter matches" : ""}`),
  );
  return [
    "# These already run on pull requests, so keep their jobs required:\n",
    ...places.map((place) => `#   ${place}\n`),
    yamlOf({ "exclude-constraints": leftOut.map(({ id }) => `${id}\n`).join("") }),
  ].join("");
}

/** The copy-in template, with this project's own set-up in it. */
export function draftWorkflow(division: Division, action: string, folder: string): string {
  const { steps, ...ofJob } = division.needs;
  const jobKeys = Object.fromEntries(Object.entries(ofJob).filter(([, table]) => Object.keys(table).length > 0));
  const inputs = yamlOf({ "fail-on": "skip", ...(folder && { "working-directory": folder }) }) + exclusions(division);
  return template
    .replace(/^(#.*\n)+\n?/, "")
    .replace(/^ *# fail-on:.*\n/m, () => indented(inputs, 10))
    .replace(UNKNOWN_ACTION, () => action)
    .replace(/^ *# Install what.*\n/m, (hint) => indented(yamlOf(steps), 6) || hint)
    .replace(/^ *runs-on:.*\n/m, (line) => line + indented(yamlOf(jobKeys), 4));
}
