import { readFileSync } from "node:fs";
import * as z from "zod";
import type { EventChange } from "../change/event-subject.ts";
import type { RunContext } from "../model/run-context.ts";
import type { Environment } from "../model/settings.ts";
import { listOf } from "../text/phrases.ts";
import { messageOf, RunError } from "../text/run-error.ts";
import { readStructured } from "../text/structured-data.ts";
import { adviceFor, type Host, withGitHub, withPull } from "./github-api.ts";

/** What started a run on a pull request. A re-run has the first run's. */
interface RunTrigger {
  at: number;
  /** In GitHub's words: opened, synchronize, labeled. */
  activity?: string;
  /** The label that was added. */
  label?: string;
  /** The head before a push. */
  before?: string;
  /** The base branch before the event, which differs if the event changed it. */
  baseBranch: string;
  /** Under workflow_run, which tells no more than who started the run that it follows, and when. */
  actor?: string;
}

export interface Event extends Omit<RunContext, "today"> {
  change: EventChange;
  /** The pull request on which a comment started this run. Such a run has no change. */
  commentedOn?: number;
}

export interface PullEvent extends Event {
  change: Extract<EventChange, { kind: "pull-request" }>;
  isClosed: boolean;
  trigger: RunTrigger;
  isRerun?: boolean;
  isWorkflowRun?: boolean;
  /** Why the pull request could not be read as it is now, so that its text is that of the event. */
  staleBecause?: string;
  /** The pull request has been pushed to since the event. */
  isSuperseded?: boolean;
  /** The labels that the pull request has now, and that the event did not list. */
  newLabels?: string[];
}

export function isPullEvent(event: Event | undefined): event is PullEvent {
  return event?.change.kind === "pull-request";
}

const commit = z.string().regex(/^[0-9a-f]{40,64}$/);
const repository = z.object({ full_name: z.string().optional() }).nullish();
const time = z.string().transform(Date.parse).nullish();
const side = z.object({ sha: commit, ref: z.string().default(""), repo: repository });
const pullSchema = z.object({
  number: z.int(),
  state: z.string().optional(),
  updated_at: time,
  title: z.string().nullish(),
  body: z.string().nullish(),
  labels: z.array(z.object({ name: z.string() })).nullish(),
  head: side,
  base: side,
});
const pullEventSchema = z.object({
  action: z.string().optional(),
  label: z.object({ name: z.string() }).nullish(),
  before: commit.nullish(),
  changes: z.object({ base: z.object({ ref: z.object({ from: z.string() }).optional() }).optional() }).nullish(),
  pull_request: pullSchema,
});
const issueCommentSchema = z.object({
  issue: z.object({ number: z.int(), pull_request: z.unknown().optional() }).optional(),
});
const mergeGroupSchema = z.object({ merge_group: z.object({ base_sha: commit, head_sha: commit }) });
const pushSchema = z.object({
  before: commit,
  after: commit,
  ref: z.string().default(""),
  forced: z.boolean().default(false),
  head_commit: z.object({ id: commit }).nullish(),
  repository: z.object({ default_branch: z.string().default("main") }).prefault({}),
});
const workflowRunSchema = z.object({
  workflow_run: z.object({
    event: z.string().default("pull_request"),
    head_sha: commit,
    head_branch: z.string().nullish(),
    head_repository: repository,
    actor: z.object({ login: z.string() }).nullish(),
    created_at: time,
  }),
});

type Pull = z.infer<typeof pullSchema>;

const NO_CHANGE: Event = { change: { kind: "none" }, pullRequest: {}, isPastGate: true, refusesCommands: false };
const IN_QUEUE = "nobody reads a review in a merge queue";
const NOT_A_RUNNER = "Run this as a step of a workflow; anywhere else, use the CLI.";
const NO_COMMIT = /^0+$/;
/** A run is created within about this long of the event that starts it. */
export const RUN_DELAY_MS = 60_000;

function parsed<Value>(schema: z.ZodType<Value>, payload: unknown): Value {
  return readStructured("The event", () => payload, schema, NOT_A_RUNNER);
}

/** A deleted fork has no repository at all, so anything but our own name is a fork. */
function isFork(head: z.infer<typeof repository>, { owner, repo }: Host): boolean {
  return head?.full_name?.toLowerCase() !== `${owner}/${repo}`.toLowerCase();
}

function labelsOf({ labels }: Pull): string[] {
  return (labels ?? []).map(({ name }) => name);
}

/** It refuses a fork's commands. A caller lifts that only where the job holds no secrets. */
function fromPull(pull: Pull, host: Host, trigger: RunTrigger, isRetargeted: boolean): PullEvent {
  const { number, state, title, body, head, base } = pull;
  const isClosed = state === "closed";
  return {
    change: { kind: "pull-request", number, head: head.sha, baseCommit: base.sha, baseBranch: base.ref, isRetargeted },
    pullRequest: {
      id: `${host.owner}/${host.repo}#${number}`,
      title: title ?? "",
      description: body ?? "",
      labels: labelsOf(pull),
      branch: head.ref,
      baseBranch: base.ref,
      activity: trigger.activity,
    },
    trigger,
    isPastGate: false,
    refusesCommands: isFork(head.repo, host),
    isClosed,
    reviewUnreadBecause: isClosed ? "the pull request is closed" : undefined,
  };
}

/** A re-run gets the first run's event, so the labels, the text and the base are read as they are now. */
async function fromPullEvent(payload: unknown, host: Host, env: Environment): Promise<PullEvent> {
  const { action: activity, label, before, changes, pull_request: sent } = parsed(pullEventSchema, payload);
  const now = await withPull(host, sent.number, (api) => api.read())
    .then((data) => readStructured("GitHub's answer", () => data, pullSchema, ""))
    .catch(messageOf);
  const trigger = {
    activity,
    at: sent.updated_at || Date.now(),
    label: activity === "labeled" ? label?.name : undefined,
    before: before ?? undefined,
    baseBranch: changes?.base?.ref?.from ?? sent.base.ref,
  };
  const current = typeof now === "string" ? sent : now;
  const hasOtherBase = current.base.ref !== sent.base.ref;
  const pull = { ...current, number: sent.number, head: sent.head, base: hasOtherBase ? current.base : sent.base };
  const event = fromPull(pull, host, trigger, hasOtherBase || changes?.base !== undefined);
  const holdsSecrets = env.GITHUB_EVENT_NAME === "pull_request_target";
  return {
    ...event,
    refusesCommands: holdsSecrets && event.refusesCommands,
    isRerun: Number(env.GITHUB_RUN_ATTEMPT) > 1,
    staleBecause: typeof now === "string" ? now : undefined,
    newLabels: labelsOf(current).filter((name) => !labelsOf(sent).includes(name)),
    isSuperseded: current.head.sha !== sent.head.sha,
  };
}

export function noPullRequestAt(commit: string): RunError {
  return new RunError(
    `No open pull request has ${commit.slice(0, 12)} as its head`,
    "If it has moved on, the run for its new head reports instead.",
  );
}

/** Of the pull requests from one branch, the only one that can have started a run for this commit. */
function pullOfRun(pulls: Pull[], commit: string, startedAt: number): Pull {
  // A label or an edit starts a run on a closed pull request too, and marks it as updated.
  const isActive = ({ state, updated_at }: Pull): boolean =>
    state !== "closed" || (updated_at ?? startedAt) >= startedAt - RUN_DELAY_MS;
  const active = pulls.filter(isActive);
  const [pull, ...others] = active.length === 1 ? active : active.filter(({ head }) => head.sha === commit);
  if (!pull) throw noPullRequestAt(commit);
  if (others.length === 0) return pull;
  const numbers = listOf([pull, ...others].map(({ number }) => `#${number}`));
  throw new RunError(
    `Commit ${commit.slice(0, 12)} is the head of ${numbers}, and GitHub does not say which of them the run was for`,
    "Give each pull request a branch of its own. Until then, the job summary of each one's own run has its result.",
  );
}

/** The event lists no pull request for a fork, and a report could name any. Only the head commit is to be trusted. */
async function fromWorkflowRun(payload: unknown, host: Host): Promise<Event | PullEvent> {
  const run = parsed(workflowRunSchema, payload).workflow_run;
  const refusesCommands = isFork(run.head_repository, host);
  if (!run.event.startsWith("pull_request"))
    return { ...NO_CHANGE, refusesCommands, reviewUnreadBecause: run.event === "merge_group" ? IN_QUEUE : undefined };
  const { owner, repo } = host;
  const head = `${run.head_repository?.full_name?.split("/")[0]}:${run.head_branch}`;
  const listed = await withGitHub(host, (octokit) =>
    octokit.paginate(octokit.rest.pulls.list, { owner, repo, state: "all", head, per_page: 100 }),
  ).catch((error: unknown) => {
    throw new RunError(`The pull request could not be looked up (${messageOf(error)})`, adviceFor(error));
  });
  const at = run.created_at || Date.now();
  const pull = pullOfRun(parsed(z.array(pullSchema), listed), run.head_sha, at);
  const trigger = { at, actor: run.actor?.login, baseBranch: pull.base.ref };
  const found = fromPull({ ...pull, head: { ...pull.head, sha: run.head_sha } }, host, trigger, false);
  return {
    ...found,
    refusesCommands: found.refusesCommands || refusesCommands,
    isWorkflowRun: true,
    isSuperseded: pull.head.sha !== run.head_sha,
  };
}

function fromIssueComment(payload: unknown): Event {
  const { issue } = parsed(issueCommentSchema, payload);
  return { ...NO_CHANGE, commentedOn: issue?.pull_request ? issue.number : undefined };
}

/** What a reader might wrongly take a run's result to speak of. */
export function warningsAbout({ commentedOn }: Event, checked: string): string[] {
  if (!commentedOn) return [];
  return [
    `The change of pull request #${commentedOn} was not checked. A comment started this run, so only the files of commit ${checked.slice(0, 7)} were, which is the default branch unless the workflow checks out another. To check the pull request, run its own workflow again.`,
  ];
}

function fromPush(payload: unknown): Event {
  const { before, after, ref, forced, head_commit, repository } = parsed(pushSchema, payload);
  if (NO_COMMIT.test(after)) return NO_CHANGE;
  // For an annotated tag, `after` is the tag and not its commit.
  const head = ref.startsWith("refs/tags/") ? (head_commit?.id ?? after) : after;
  const change: EventChange = {
    kind: "push",
    before: NO_COMMIT.test(before) ? undefined : before,
    head,
    isForced: forced,
    ref,
    defaultBranch: repository.default_branch,
  };
  return { ...NO_CHANGE, change, pullRequest: { id: "", branch: ref.replace(/^refs\/(heads|tags)\//, "") } };
}

export async function readEvent(env: Environment, host: Host): Promise<Event> {
  const name = env.GITHUB_EVENT_NAME ?? "";
  const payload = readStructured(
    "The event",
    () => JSON.parse(readFileSync(env.GITHUB_EVENT_PATH ?? "", "utf8")),
    z.unknown(),
    NOT_A_RUNNER,
  );
  if (name.startsWith("pull_request")) return fromPullEvent(payload, host, env);
  if (name === "workflow_run") return fromWorkflowRun(payload, host);
  if (name === "issue_comment") return fromIssueComment(payload);
  if (name === "push") return fromPush(payload);
  if (name !== "merge_group") return NO_CHANGE;
  const { base_sha: base, head_sha: head } = parsed(mergeGroupSchema, payload).merge_group;
  return { ...NO_CHANGE, change: { kind: "range", base, head }, reviewUnreadBecause: IN_QUEUE };
}
