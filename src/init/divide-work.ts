import type { Constraint } from "../model/constraint.ts";
import { deselectedBy } from "../policy/selection.ts";
import { distinct } from "../text/grouping.ts";
import type { Choice } from "./choose-checks.ts";
import { type FoundCheck, type Needs, type Step, spellingOf, toolOf } from "./found-check.ts";
import type { ProjectFiles } from "./project-files.ts";
import { effectsOf } from "./scripts/command-effects.ts";

/** What the new workflow leaves to those that are there, and what it needs for the rest. */
export interface Division {
  leftOut: { id: string; runsIn: NonNullable<FoundCheck["runsIn"]> }[];
  needs: Required<Omit<Needs, "isComplete">>;
}

/** One job can hold only one version of a tool, so the first step for an action stands for the later ones. */
function withoutRepeats(steps: Step[]): Step[] {
  const keyOf = ({ uses, with: inputs = {} }: Step): string =>
    [uses?.replace(/@.*/, ""), inputs["working-directory"], inputs.components, inputs.tool].join(" ");
  return distinct(steps).filter(
    (step, index, all) => !step.uses || all.findIndex((each) => keyOf(each) === keyOf(step)) === index,
  );
}

function mergeNeeds(all: Needs[], commands: string[]): Division["needs"] {
  const env: Record<string, string> = Object.assign({}, ...all.map((each) => each.env));
  const withOwnEnv = ({ env: inherited = {}, ...step }: Step): Step => {
    const own = Object.entries(inherited).filter(([name, value]) => env[name] !== value);
    return own.length > 0 ? { ...step, env: Object.fromEntries(own) } : step;
  };
  const steps = withoutRepeats(all.flatMap((each) => each.steps).map(withOwnEnv));
  // A build that is itself a constraint need not run twice, unless a later step relies on it.
  const last = steps.findLastIndex(({ run = "" }) => !commands.includes(run));
  return { steps: steps.slice(0, last + 1), services: Object.assign({}, ...all.map(({ services }) => services)), env };
}

/** It works from the harness as it is read, so it serves one that the team wrote as well as a new one. */
export function divideWork(constraints: Constraint[], { checks, setupFor }: Choice, home: ProjectFiles): Division {
  const checkFor = (text: string): FoundCheck | undefined =>
    checks.find((check) =>
      [check, { ...check, variables: {} }].some((each) => spellingOf(toolOf(each, home.folder)) === spellingOf(text)),
    );
  const runsElsewhere = ({ commands, enforcement, scopes }: Constraint): boolean =>
    commands.length > 0 &&
    scopes.includes("pr") &&
    !enforcement.includes("agent") &&
    commands.every(({ text }) => checkFor(text)?.runsIn);
  const excludesOnlyItself = (constraint: Constraint): boolean => {
    const selection = { "include-constraints": undefined, "exclude-constraints": [constraint.id] };
    return constraints.every((other) => runsElsewhere(other) || !deselectedBy(other, selection));
  };
  const elsewhere = constraints.filter((each) => runsElsewhere(each) && excludesOnlyItself(each));

  const texts = constraints
    .filter((each) => !elsewhere.includes(each))
    .flatMap(({ commands }) => commands.map(({ text }) => text))
    .filter((text) => !text.startsWith("auto-enforcer "));
  const toRun = texts.map(
    (command): FoundCheck =>
      checkFor(command) ?? { ...effectsOf(command, home), command, folder: home.folder, needs: { steps: [] } },
  );
  const toolchains = { steps: setupFor(toRun.filter(({ needs }) => !needs.isComplete)) };
  const needs = toRun.map((check) => check.needs);
  const all = [
    ...needs.filter(({ isComplete }) => isComplete),
    toolchains,
    ...needs.filter(({ isComplete }) => !isComplete),
  ];
  return {
    leftOut: elsewhere.flatMap(({ id, commands }) => {
      const runsIn = checkFor(commands[0]?.text ?? "")?.runsIn;
      return runsIn ? { id, runsIn } : [];
    }),
    needs: mergeNeeds(all, texts),
  };
}
