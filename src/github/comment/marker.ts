import { posix } from "node:path";
import type { Report } from "../../model/report.ts";
import { splitList } from "../../model/settings.ts";
import { encodePath } from "../../report/markdown/escape.ts";
import { digestOf } from "../../text/digest.ts";
import { joined } from "../../text/phrases.ts";
import type { Comment, Host } from "../github-api.ts";
import { readRecord } from "./hidden-lines.ts";

const LONGEST_KEY = 100;

/** How a job knows its own comment. */
interface Markers {
  own: string;
  /** The marker that earlier releases gave this job's comment. Other jobs' comments may have it too. */
  shared: string;
}

/** The pull request that a job reports on. */
export interface PullRequest {
  host: Host;
  number: number;
  /** The commit that this run checked. */
  head: string;
  markers: Markers;
}

/** Stored in users' pull requests: the format may never change. */
function markerFor(...parts: string[]): string {
  const key = parts.filter(Boolean).join(" ").slice(0, LONGEST_KEY);
  return key ? `<!-- auto-enforcer:${encodePath(key).replace(/-(?=-)/g, "%2D")} -->` : "<!-- auto-enforcer -->";
}

function normalPath(path: string): string {
  return posix.normalize(path.replaceAll("\\", "/")).replace(/^\.\/?$|\/$/, "");
}

/** Names what a job checks, and is empty for the defaults. The inputs stand in where a failed run has no settings. */
function defaultKey({ settings }: Report, input: (name: string) => string, folder: string | undefined): string {
  const harness = settings?.harness ?? splitList(input("harness"));
  const scopes = splitList(settings?.scope ?? input("scope").toLowerCase());
  const key = joined(" ", [
    normalPath(folder ?? settings?.workingDirectory ?? input("working-directory")),
    harness.length > 0 && `harness=${harness.map(normalPath).sort().join()}`,
    scopes.some((scope) => scope !== "pr") && `scope=${scopes.sort().join()}`,
    input("only") && `only=${input("only").toLowerCase()}`,
  ]);
  // Two long keys must not be cut to the same start, and a shard must still fit behind.
  return key.length > LONGEST_KEY - 10 ? digestOf(key).slice(0, 32) : key;
}

/** `folder` is the working directory from the repository's root, if this job has a checkout. */
export function markersFor(report: Report, input: (name: string) => string, folder: string | undefined): Markers {
  const [given, shard] = [input("comment-key"), input("shard")];
  return { own: markerFor(given || defaultKey(report, input, folder), shard), shared: markerFor(given, shard) };
}

/** Whether a comment links to rules, and to none of the harness files of this report. */
function isAboutOtherHarness(body: string, { results }: Report): boolean {
  const linked = [...body.matchAll(/^> \*\*\[Rule\]\(\S*?\/blob\/[0-9a-f]+\/([^)?#]+)/gm)].map(([, file]) => file);
  return linked.length > 0 && !results.some(({ file }) => linked.includes(encodePath(file)));
}

/** The comments that have this job's marker, or that an earlier release may have posted for it. */
export function commentsOfJob(report: Report, { own, shared }: Markers, comments: Comment[]): Comment[] {
  // At the very start, because a reply that quotes ours holds the marker too.
  const isInherited = (body: string): boolean =>
    body.startsWith(shared) && !readRecord(body) && !isAboutOtherHarness(body, report);
  return comments.filter(({ body = "" }) => body.startsWith(own) || isInherited(body));
}
