import { statSync } from "node:fs";
import { join } from "node:path";
import { type Checkout, resolveCommit } from "../change/checkout.ts";
import { snapshot } from "../change/git/snapshot.ts";
import { incomingCommits } from "../change/history/pending-merge.ts";
import { digestWorkTree, type WorkTreeDigest } from "../change/work-tree-digest.ts";
import { openStore, type Store } from "../system/store.ts";
import { digestOf } from "../text/digest.ts";
import type { Reply, Turn } from "./agent-protocol.ts";

/** The work tree as it was when a turn began. */
export interface TurnStart extends Pick<WorkTreeDigest, "digest" | "ignored" | "hasEditedSubmodule"> {
  /** In milliseconds since 1970. */
  at: number;
  root: string;
  head: string | undefined;
  /** Has its files. No ref points to a snapshot, so git may prune it. None if it could not be made. */
  commit: string | undefined;
  /** A digest of the names of the ignored files. */
  ignoredNames: string;
  reflogBytes: number;
  isPlan: boolean;
}

/** What one session's agent has been sent back for. */
export interface Retries {
  /** How often, for each failure since the last time that none was left. */
  failures: Record<string, number>;
  /** Each piece is given only once. */
  advice: string[];
  inARow: number;
}

/** What one end-of-turn hook remembers of an agent's session. A monorepo has a hook for each harness. */
export interface SessionState {
  /** How many of the session's turns it has let end, and how many of those it checked in full. */
  ended: number;
  checked: number;
  /** The digest of the work tree as the last of them left it. */
  endedWith?: string;
  retries?: Retries;
  /** Digests of what the person has been told. */
  told?: string[];
  /** For an agent that has loaded the hook twice, and so asks twice about one turn. */
  last?: { reply: Reply; at: number; work: string; loadedFrom: string[] };
}

export interface Session {
  /** The start of each of its turns, in order. */
  starts: TurnStart[];
  read(): SessionState;
  write(state: SessionState): void;
}

/** The repository's work trees share it, because an agent may move from one to another. */
export function hookFolderOf({ gitFolder }: Checkout): string {
  return join(gitFolder, "auto-enforcer", "hook");
}

export function reflogOf({ ownGitFolder }: Checkout): string {
  return join(ownGitFolder, "logs", "HEAD");
}

export function hookStore<Value>(checkout: Checkout, name: string, mostEntries: number): Store<Value> {
  return openStore({ folder: hookFolderOf(checkout), name, mostEntries });
}

/** None for a sub-agent that shares its parent's work tree, since the parent answers for it. */
function readStarts(checkout: Checkout, { session, subagent }: Turn): TurnStart[] | undefined {
  const store = hookStore<TurnStart[]>(checkout, "starts", 200);
  const ofParent = store.read([session, undefined]) ?? [];
  if (subagent === undefined) return ofParent;
  if (ofParent.at(-1)?.root === checkout.root) return undefined;
  return store.read([session, subagent]) ?? ofParent.slice(-1);
}

/** The person waits for this, so it starts few processes. It changes no file, ref or index of theirs. */
export async function noteStart(checkout: Checkout, turn: Turn): Promise<void> {
  if (!readStarts(checkout, turn)) return;
  const store = hookStore<TurnStart[]>(checkout, "starts", 200);
  const key = [turn.session, turn.subagent];
  const earlier = store.read(key) ?? [];
  const { root, head } = checkout;
  const { unstaged, ignoredPaths, ...tree } = await digestWorkTree(checkout);
  const ignoredNames = digestOf(`${ignoredPaths}`);
  const reflogBytes = statSync(reflogOf(checkout), { throwIfNoEntry: false })?.size ?? 0;
  const start = { ...tree, at: Date.now(), root, head, ignoredNames, reflogBytes, isPlan: turn.isPlan };
  const note = (commit: string | undefined): void => store.write(key, [...earlier, { ...start, commit }]);
  if (head && !unstaged) return note(head);

  // Noted first without a snapshot, so that the turn still has a start if that fails or takes too long.
  note(undefined);
  const last = earlier.at(-1);
  const reusable = last?.digest === tree.digest && last.commit && (await resolveCommit(checkout, last.commit));
  note(reusable || (await snapshot(checkout, unstaged ?? [], head ? [head, ...incomingCommits(checkout)] : [])));
}

/** Hooks with other flags count apart, or the one that passes would speak for the one that does not. */
export function openSession(checkout: Checkout, turn: Turn, flags: unknown): Session | undefined {
  const starts = readStarts(checkout, turn);
  const store = hookStore<SessionState>(checkout, "session", 200);
  const key = [turn.session, turn.subagent, flags];
  const read = (): SessionState => store.read(key) ?? { ended: 0, checked: 0 };
  return starts && { starts, read, write: (state) => store.write(key, state) };
}

/** Ends the turn if the agent has left the work tree alone since the last one ended, and says whether it has. */
export async function endIfIdle(checkout: Checkout, turn: Turn, { starts, read, write }: Session): Promise<boolean> {
  if (starts.length === 0) return false;
  const { digest } = await digestWorkTree(checkout);
  const state = read();
  const open = starts.slice(state.ended);
  // An agent that has only planned cannot have edited, so whatever changed is the person's.
  const hasOnlyPlanned = turn.isPlan && open.length > 0 && open.every(({ isPlan }) => isPlan);
  if (!hasOnlyPlanned && digest !== (open[0]?.digest ?? state.endedWith)) return false;
  const isAllChecked = state.checked === state.ended;
  write({
    ...state,
    ended: starts.length,
    checked: isAllChecked ? starts.length : state.checked,
    endedWith: digest,
    retries: state.retries && { ...state.retries, inARow: 0 },
  });
  return true;
}
