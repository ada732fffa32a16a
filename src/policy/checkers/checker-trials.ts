import type { Check, Checked } from "../../model/check.ts";
import type { Edit, Outcome, Problem, Result } from "../../model/report.ts";
import { listOf } from "../../text/phrases.ts";
import { changeShownBy } from "../hunks.ts";
import type { Heading } from "../report-row.ts";
import type { Stage } from "./load-checkers.ts";

export interface Trial {
  files: Stage["files"];
  check: Check;
  /** The two rows that it gets if it fails. */
  notice: Heading;
  heading: Heading;
}

/** What the change does to one constraint's checker, and the runs that would show whether that lets it through. */
export interface Suspicion {
  name: string;
  files: Stage["files"];
  /** The head's own check. The trials are made in order, and only if it passes. */
  check: Check | undefined;
  trials: Trial[];
}

export interface Tried {
  results: Result[];
  edits: Edit[];
  problems: Problem[];
}

function resultsOf({ files, notice, heading }: Trial, outcome: Outcome): Result[] {
  const reason = `this change edits its checker (${listOf(
    files.map(({ file }) => file),
    4,
  )})`;
  const changes = files.slice(0, 20).map(({ file, diff }) => changeShownBy(`edits ${file}`, diff));
  return [
    { ...notice, status: "ADVISORY", reason, changes },
    { ...heading, ...outcome },
  ];
}

/** A checker that lets through what the base's would not is a weakening. Any other change to one is an edit. */
export async function tryBaseCheckers(
  suspicions: Suspicion[],
  outcomes: Checked["outcomes"],
  run: (checks: Check[]) => Promise<Checked>,
): Promise<Tried> {
  const tried: Tried = { results: [], edits: [], problems: [] };
  const exposed = new Set<Stage["files"][number]>();
  let open = suspicions
    .filter(({ check }) => check && outcomes.get(check)?.status === "PASS")
    .map(({ trials }) => trials);
  for (let stage = 0; open.some((trials) => trials[stage]); stage++) {
    const round = await run(open.flatMap((trials) => trials[stage]?.check ?? []));
    tried.problems.push(...round.problems);
    open = open.filter((trials) => {
      const trial = trials[stage];
      const outcome = trial && round.outcomes.get(trial.check);
      if (!outcome || outcome.status === "PASS") return true;
      tried.results.push(...resultsOf(trial, outcome));
      for (const file of trial.files) exposed.add(file);
      return false;
    });
  }
  tried.edits = suspicions.flatMap(({ name, files }) =>
    files.filter((file) => !exposed.has(file)).map(({ file, diff }) => ({ file, constraints: [name], diff })),
  );
  return tried;
}
