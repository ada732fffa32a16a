import { readFileSync } from "node:fs";
import * as z from "zod";
import type { EventChange } from "../change/event-subject.ts";
import type { PullRequestText } from "../model/occasion.ts";
import type { Environment } from "../model/settings.ts";
import { readStructured } from "../text/read-structured.ts";
import { messageOf, RunError } from "../text/run-error.ts";
import { cureFor, type Host, withGitHub } from "./github-api.ts";

export interface Event {
  change: EventChange;
  pullRequest: Partial<PullRequestText>;
  isPastGate: boolean;
  refusesCommands: boolean;
  /** Why the pull request could not be read as it is now, so that its text is that of the event. */
  staleBecause?: string;
}

const commit = z.string().regex(/^[0-9a-f]{40,64}$/);
const repository = z.object({ full_name: z.string().optional() }).nullish();
const side = z.object({ sha: commit, ref: z.string().default(""), repo: repository });
const pullSchema = z.object({
  number: z.int(),
  title: z.string().nullish(),
  body: z.string().nullish(),
  labels: z.array(z.object({ name: z.string() })).nullish(),
  head: side,
  base: side,
});
const pullEventSchema = z.object({
  action: z.string().optional(),
  changes: z.object({ base: z.unknown().optional() }).nullish(),
  pull_request: pullSchema,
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
  }),
});

const NO_CHANGE: Event = { change: { kind: "none" }, pullRequest: {}, isPastGate: true, refusesCommands: false };
const NOT_A_RUNNER = "Run this as a step of a workflow; anywhere else, use the CLI.";
const NO_COMMIT = /^0+$/;

function parsed<Value>(schema: z.ZodType<Value>, payload: unknown): Value {
  return readStructured("The event", () => payload, schema, NOT_A_RUNNER);
}

/** A deleted fork has no repository at all, so anything but our own name is a fork. */
function isFork(head: z.infer<typeof repository>, { owner, repo }: Host): boolean {
  return head?.full_name?.toLowerCase() !== `${owner}/${repo}`.toLowerCase();
}

function fromPull(
  { number, title, body, labels, head, base }: z.infer<typeof pullSchema>,
  host: Host,
  {
    holdsSecrets,
    isRetargeted = false,
    activity,
  }: { holdsSecrets: boolean; isRetargeted?: boolean; activity?: string },
): Event {
  return {
    change: { kind: "pull-request", number, head: head.sha, baseCommit: base.sha, baseBranch: base.ref, isRetargeted },
    pullRequest: {
      id: `${host.owner}/${host.repo}#${number}`,
      title: title ?? "",
      description: body ?? "",
      labels: (labels ?? []).map(({ name }) => name),
      branch: head.ref,
      baseBranch: base.ref,
      activity,
    },
    isPastGate: false,
    refusesCommands: holdsSecrets && isFork(head.repo, host),
  };
}

/** A re-run gets the first run's event, so the labels, the text and the base are read as they are now. */
async function fromPullEvent(payload: unknown, host: Host, holdsSecrets: boolean): Promise<Event> {
  const { action: activity, changes, pull_request: sent } = parsed(pullEventSchema, payload);
  const { owner, repo } = host;
  const now = await withGitHub(host, (octokit) => octokit.rest.pulls.get({ owner, repo, pull_number: sent.number }))
    .then(({ data }) => readStructured("GitHub's answer", () => data, pullSchema, ""))
    .catch(messageOf);
  const known = { holdsSecrets, activity, isRetargeted: changes?.base !== undefined };
  if (typeof now === "string") return { ...fromPull(sent, host, known), staleBecause: now };
  const pull = { ...now, number: sent.number, head: sent.head };
  return now.base.ref === sent.base.ref
    ? fromPull({ ...pull, base: sent.base }, host, known)
    : fromPull(pull, host, { ...known, isRetargeted: true });
}

/** The event lists no pull request for a fork, and a report could name any. Only the head commit is to be trusted. */
async function fromWorkflowRun(payload: unknown, host: Host): Promise<Event> {
  const { event, head_sha, head_branch, head_repository } = parsed(workflowRunSchema, payload).workflow_run;
  const refusesCommands = isFork(head_repository, host);
  if (!event.startsWith("pull_request")) return { ...NO_CHANGE, refusesCommands };
  const { owner, repo } = host;
  const head = `${head_repository?.full_name?.split("/")[0]}:${head_branch}`;
  const listed = await withGitHub(host, (octokit) =>
    octokit.paginate(octokit.rest.pulls.list, { owner, repo, state: "open", head, per_page: 100 }),
  ).catch((error: unknown) => {
    throw new RunError(`The pull request could not be looked up (${messageOf(error)})`, cureFor(error));
  });
  const pull = parsed(z.array(pullSchema), listed).find((each) => each.head.sha === head_sha);
  if (!pull)
    throw new RunError(
      `No open pull request has ${head_sha.slice(0, 12)} as its head`,
      "If it has moved on, the run for its new head reports instead.",
    );
  const found = fromPull(pull, host, { holdsSecrets: true });
  return { ...found, refusesCommands: found.refusesCommands || refusesCommands };
}

function fromPush(payload: unknown): Event {
  const {
    before,
    after,
    ref,
    forced,
    head_commit,
    repository: { default_branch: defaultBranch },
  } = parsed(pushSchema, payload);
  if (NO_COMMIT.test(after)) return NO_CHANGE;
  // For an annotated tag, `after` is the tag and not its commit.
  const head = ref.startsWith("refs/tags/") ? (head_commit?.id ?? after) : after;
  const change: EventChange = {
    kind: "push",
    before: NO_COMMIT.test(before) ? undefined : before,
    head,
    isForced: forced,
    ref,
    defaultBranch,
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
  if (name.startsWith("pull_request")) return fromPullEvent(payload, host, name === "pull_request_target");
  if (name === "workflow_run") return fromWorkflowRun(payload, host);
  if (name === "push") return fromPush(payload);
  if (name !== "merge_group") return NO_CHANGE;
  const { base_sha: base, head_sha: head } = parsed(mergeGroupSchema, payload).merge_group;
  return { ...NO_CHANGE, change: { kind: "range", base, head } };
}
