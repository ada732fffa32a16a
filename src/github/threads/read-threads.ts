import * as z from "zod";
import { pastFindingSchema } from "../../report/history/finding-history.ts";
import { knownLineSchema } from "../../report/history/finding-identity.ts";
import { pack, unpack } from "../comment/hidden-lines.ts";
import { type Comment, onlyOurs, type PullApi } from "../github-api.ts";

// The threads that we have opened. Each names its finding in its first line, so nothing else need remember it.

const MARKER = /^<!-- auto-enforcer-thread:(open|fixed|back):([\w-]+) -->/;

const THREADS = `query ($owner: String!, $repo: String!, $number: Int!, $cursor: String) {
  repository(owner: $owner, name: $repo) {
    pullRequest(number: $number) {
      reviewThreads(first: 100, after: $cursor) {
        pageInfo { hasNextPage endCursor }
        nodes { id isResolved resolvedBy { login } comments(first: 1) { nodes { body author { login } } } }
      }
    }
  }
}`;

interface ThreadNode {
  id: string;
  isResolved: boolean;
  resolvedBy: { login: string } | null;
  comments: { nodes: { body: string; author: { login: string } | null }[] };
}

interface ThreadsPage {
  repository: {
    pullRequest: { reviewThreads: { pageInfo: { hasNextPage: boolean; endCursor: string }; nodes: ThreadNode[] } };
  };
}

/** With `back`, the finding has returned to a thread that is still resolved from when it was fixed. */
export type ThreadState = "open" | "fixed" | "back";

/** `knownLine` lets the finding keep its id where there is no comment to remember it. */
const threadFindingSchema = z.object({ ...pastFindingSchema.shape, knownLine: knownLineSchema.optional() });

export interface Thread {
  comment: Comment;
  state: ThreadState;
  finding: z.infer<typeof threadFindingSchema>;
}

export type Resolution = Pick<ThreadNode, "id" | "isResolved" | "resolvedBy">;

/** Stored in users' pull requests: the format may never change. */
export function threadMarker(state: ThreadState, finding: Thread["finding"]): string {
  return `<!-- auto-enforcer-thread:${state}:${pack(finding)} -->`;
}

function readMarker(body = ""): Omit<Thread, "comment"> | undefined {
  const [, state, packed] = MARKER.exec(body) ?? [];
  const finding = unpack(packed, threadFindingSchema);
  return finding && { state: state as ThreadState, finding };
}

export async function ourThreads(api: PullApi, lineComments: Comment[]): Promise<Thread[]> {
  const marked = lineComments.filter(({ body = "" }) => MARKER.test(body));
  return (await onlyOurs(api, marked)).flatMap((comment) => {
    const marker = readMarker(comment.body);
    return marker ? { ...marker, comment } : [];
  });
}

/** Whether each thread is resolved, and by whom, which only GraphQL tells. */
export async function readResolutions(api: PullApi, threads: Thread[]): Promise<Map<Thread, Resolution>> {
  const resolutions = new Map<Thread, Resolution>();
  const withoutBot = (login: string | undefined): string | undefined => login?.replace(/\[bot\]$/, "");
  let cursor: string | undefined;
  for (let hasMore = threads.length > 0; hasMore; ) {
    const page = await api.graphql<ThreadsPage>(THREADS, { ...api.name, cursor });
    const { nodes, pageInfo } = page.repository.pullRequest.reviewThreads;
    for (const { comments, ...resolution } of nodes) {
      const [first] = comments.nodes;
      const id = readMarker(first?.body)?.finding.id;
      const thread = threads.find(({ finding }) => finding.id === id);
      if (thread && withoutBot(thread.comment.user?.login) === withoutBot(first?.author?.login))
        resolutions.set(thread, resolution);
    }
    [hasMore, cursor] = [pageInfo.hasNextPage, pageInfo.endCursor];
  }
  return resolutions;
}
