import type { Check } from "../../model/check.ts";
import type { Constraint } from "../../model/constraint.ts";
import { labelOf } from "../../model/outcomes.ts";
import type { Settings } from "../../model/settings.ts";
import type { Policy } from "../load-policy.ts";
import type { Heading, Row } from "../report-row.ts";
import { headingOf } from "../report-row.ts";
import { leftToOtherJob } from "../settle.ts";
import type { Suspicion, Trial } from "./checker-trials.ts";
import type { Stage } from "./load-checkers.ts";

function trialOf(before: Constraint, stage: Stage, own: Row & { check: Check }, { judgedBy }: Policy): Trial {
  const { overlay, baseline, files, isBlocking } = stage;
  const isAdvisory = before.advisory || !isBlocking || judgedBy === "head";
  const { blocks } = own.heading;
  const heading: Heading = {
    ...headingOf(before, "deterministic"),
    from: "base",
    advisory: isAdvisory || undefined,
    blocks,
  };
  const constraint = { ...before, waivers: own.check.constraint.waivers };
  const check = { ...own.check, label: labelOf(heading), constraint, overlay, baseline, isAdvisory };
  return { files, check, heading, notice: headingOf(before, "policy") };
}

/** The head's row that runs all of a base constraint's commands: its namesake, if there is a choice. */
function heirOf(before: Constraint, rows: Row[]): Row | undefined {
  const runsAll = ({ check }: Row): boolean =>
    check?.type === "deterministic" &&
    before.commands.every(({ text }) => check.constraint.commands.some((each) => each.text === text));
  const heirs = rows.filter(runsAll);
  return heirs.find(({ heading }) => heading.id === before.id) ?? heirs[0];
}

/** For each checker that the change touches. Where the constraint itself is weakened, it is `alreadyTried` with it. */
export function suspicionsOf(
  policy: Policy,
  rows: Row[],
  alreadyTried: Set<Constraint>,
  settings: Pick<Settings, "only" | "shard">,
): Suspicion[] {
  const leftOut = new Set(
    rows.filter(({ settled }) => settled?.leftOutBy).map(({ heading }) => `${heading.type} ${heading.id}`),
  );
  return [...policy.checkers.stages].flatMap(([before, stages]) => {
    const heir = alreadyTried.has(before) ? undefined : heirOf(before, rows);
    const isAnotherJobs =
      leftOut.has(`deterministic ${before.id}`) || (!heir && leftToOtherJob(before.id, "deterministic", settings));
    if (isAnotherJobs) return [];
    const trials = heir?.check ? stages.map((stage) => trialOf(before, stage, heir, policy)) : [];
    return {
      name: heir?.heading.name ?? before.name,
      files: stages.flatMap(({ files }) => files),
      check: heir?.check,
      trials,
    };
  });
}
