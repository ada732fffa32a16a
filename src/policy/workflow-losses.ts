import { parse } from "yaml";
import { hindranceOf, type Trigger } from "../harness/delegation.ts";
import { callsOfScript, programName, withoutLaunchers } from "../harness/launchers.ts";
import { managerCallOf } from "../harness/package-calls.ts";
import { MOST_ALIASES, readWorkflow } from "../harness/read-workflow.ts";
import type { Filter } from "../harness/workflow-filters.ts";
import { clip } from "../text/phrases.ts";
import { isRecord } from "../text/records.ts";

/** Something that a workflow does, and all that could keep it from running or from failing the job. */
interface Step {
  name: string;
  /** What it is known by, whatever its launcher and options. */
  identity: string;
  escapes: string[];
}

type Yaml = Record<string, unknown>;

const SWALLOWS = /\|\|\s*((\/usr)?(\/bin\/)?true|:|exit 0|echo)(?=[\s;)]|$)/;
const ALWAYS = /^(\$\{\{)?\s*(always\(\)|!\s*cancelled\(\)|success\(\)( \|\| failure\(\))?|true)\s*(\}\})?$/;
const CHECKS_NOTHING = /^(echo|printf|cd|set|export|true|:|exit|mkdir|ls|cat)$/;
/** Their first operand says what they do. That of any other program is only what it works on. */
const HAS_COMMANDS =
  /^(p?npm|yarn|bun|deno|node|(ba)?sh|go|cargo|dotnet|make|just|task|rake|composer|gradlew?|mvnw?|ruff|biome|turbo|nx|git|docker|terraform|uv|pip3?|poetry)$/;
const INSTALLS = /^(p?npm|yarn|bun|pip3?|uv( pip)?|poetry)( (ci|i|install|sync))?$/;

function escapesOf(holder: Yaml): string[] {
  const [condition, tolerance] = [holder.if, holder["continue-on-error"]].map((value) =>
    String(value ?? "")
      .replace(/\s+/g, " ")
      .trim(),
  );
  return [
    ...(condition && !ALWAYS.test(condition) ? [`the condition ${clip(condition, 80)}`] : []),
    ...(tolerance && tolerance !== "false" ? ["continue-on-error"] : []),
  ];
}

/** A call goes by its program and its command, so that a new option, version or launcher leaves it the same call. */
function identityOf(words: string[]): string {
  const [path = "", ...rest] = withoutLaunchers(words);
  const program = programName(path);
  const script = /^(p?npm|yarn|bun)$/.test(program) ? managerCallOf([program, ...rest]) : undefined;
  if (script) return `script ${script.name}`;
  const operands = rest.filter((word) => !/^-|^v?\d|=/.test(word));
  const command = HAS_COMMANDS.test(program) ? operands.slice(0, operands[0] === "pip" ? 2 : 1) : [];
  const identity = [program, ...command].join(" ");
  return INSTALLS.test(identity) ? "install" : identity;
}

function callsInRun(run: string): Step[] {
  const lines = run.replaceAll("\\\n", " ").split("\n");
  return lines.flatMap((line, index) => {
    const escapes = [
      ...(SWALLOWS.test(line) ? [`"${SWALLOWS.exec(line)?.[0]}"`] : []),
      ...lines
        .slice(0, index)
        .flatMap((earlier) => /^(set \+e|exit 0)\s*$/.exec(earlier)?.[0].replace(/.+/, '"$&"') ?? []),
    ];
    return callsOfScript(line.replace(/\$\{\{.*?\}\}/g, "x"))
      .filter(([program = ""]) => !CHECKS_NOTHING.test(program))
      .map((words) => {
        const plain = words.filter((word) => !/^-|^v?\d/.test(word)).map((word) => word.replace(/(?<=.)(@|==).*/, ""));
        return {
          name: plain.slice(0, /^(run|exec)$/.test(plain[1] ?? "") ? 3 : 2).join(" "),
          identity: identityOf(words),
          escapes,
        };
      });
  });
}

function stepsIn(text: string): Step[] {
  const workflow: unknown = parse(text, { schema: "failsafe", logLevel: "error", maxAliasCount: MOST_ALIASES });
  const jobs = Object.values(isRecord(workflow) && isRecord(workflow.jobs) ? workflow.jobs : {}).filter(isRecord);
  return jobs.flatMap((job) =>
    [job.uses ? { uses: job.uses } : job.steps]
      .flat()
      .filter(isRecord)
      .flatMap((step) => {
        const action = String(step.uses).replace(/@.*/, "");
        const calls = step.uses
          ? [{ name: action, identity: action, escapes: [] }]
          : callsInRun(String(step.run ?? ""));
        return calls.map(({ escapes, ...call }) => ({
          ...call,
          escapes: [...escapesOf(job), ...escapesOf(step), ...escapes],
        }));
      }),
  );
}

function stepLosses(before: Step[], after: Step[]): string[] {
  const left = new Set(after);
  const unmatched = before.filter((step) => {
    const isAsStrict = ({ identity, escapes }: Step): boolean =>
      identity === step.identity && escapes.every((each) => step.escapes.includes(each));
    const kept =
      [...left].find((each) => isAsStrict(each) && each.escapes.length === step.escapes.length) ??
      [...left].find(isAsStrict);
    return !(kept && left.delete(kept));
  });
  return unmatched.flatMap(({ name, identity, escapes }) => {
    const gained = [...left]
      .find((each) => each.identity === identity)
      ?.escapes.find((each) => !escapes.includes(each));
    if (gained) return `gains ${gained}`;
    // Two jobs that were merged need only one checkout.
    return after.some((each) => each.identity === identity) && /^actions\/|\binstall$/.test(identity)
      ? []
      : `loses the step "${name}"`;
  });
}

function isNarrowed(before: Filter, after: Filter): boolean {
  const gainsExclusion = (patterns: string[] = [], old: string[] = []): boolean =>
    patterns.some((each) => !old.includes(each));
  const [oldOnly, newOnly] = [before.only ?? ["**"], after.only ?? ["**"]];
  const losesInclusion =
    !newOnly.includes("**") && oldOnly.some((each) => !each.startsWith("!") && !newOnly.includes(each));
  return (
    losesInclusion ||
    gainsExclusion(
      newOnly.filter((each) => each.startsWith("!")),
      oldOnly,
    ) ||
    gainsExclusion(after.ignored, before.ignored)
  );
}

function triggerLoss(before: Trigger, triggers: Trigger[]): string[] {
  const after = triggers.find(({ event }) => event === before.event);
  if (!after) return [`loses the trigger ${before.event}`];
  const typesOf = ({ types }: Trigger): string[] => types ?? ["opened", "synchronize", "reopened"];
  const isNarrower =
    typesOf(before).some((type) => !typesOf(after).includes(type)) ||
    isNarrowed(before.paths, after.paths) ||
    isNarrowed(before.branches, after.branches);
  return isNarrower ? [`has a narrower ${before.event} trigger`] : [];
}

/**
 * How an edit loosens a workflow. Each loss completes "the workflow, which ...". It is undefined for a workflow that
 * never ran on pull requests: that one was no gate.
 */
export function lossesOf(before: string | undefined, after: string | undefined): string[] | undefined {
  const [was, is] = [readWorkflow(before), readWorkflow(after)];
  if (before === undefined || hindranceOf(was, ["pr"])) return undefined;
  if (after === undefined || is.fault) return [`now ${is.fault}`];
  const ofTriggers = was.triggers.flatMap((trigger) => triggerLoss(trigger, is.triggers));
  return [...new Set([...ofTriggers, ...stepLosses(stepsIn(before), stepsIn(after))])];
}
