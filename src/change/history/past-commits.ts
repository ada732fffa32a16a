import { RunError } from "../../text/run-error.ts";
import { type Checkout, findDefaultBranch, resolveCommit } from "../checkout.ts";
import { git, gitBytes, type Repository } from "../git/git.ts";
import { parentsOf, shallowEdges } from "./history.ts";

export interface PastCommit {
  id: string;
  /** Its first parent. None for a repository's first commit. */
  parent: string | undefined;
  title: string;
}

export interface BranchHistory {
  /** The branch, as a user would type it. */
  name: string;
  /** Newest first. */
  commits: PastCommit[];
  /** A shallow clone ended before as many were found as were asked for. */
  isCutOff: boolean;
}

async function findTip(checkout: Checkout, ref: string | undefined): Promise<{ name: string; tip: string }> {
  const branch = ref === undefined ? await findDefaultBranch(checkout) : undefined;
  if (branch) return { name: await git(checkout, ["rev-parse", "--abbrev-ref", branch.ref]), tip: branch.commit };
  const tip = ref === undefined ? checkout.head : await resolveCommit(checkout, ref);
  if (tip) return { name: ref ?? "HEAD", tip };
  throw ref === undefined
    ? new RunError("This repository has no commit to replay", 'Use "auto-enforcer check" until it has some.')
    : new RunError(`The base "${ref}" is not a commit in this repository`, "Fetch it, or name another with --base.");
}

/** The last first-parent commits of `ref`, or of the default branch. Nothing is fetched. */
export async function readHistory(checkout: Checkout, ref: string | undefined, most: number): Promise<BranchHistory> {
  const { name, tip } = await findTip(checkout, ref);
  const options = ["--first-parent", `--max-count=${most}`, "--encoding=UTF-8", "--format=%x00%H%x00%P%x00%s"];
  const listed = await git(checkout, ["rev-list", ...options, tip, "--"]);
  const commits = [...listed.matchAll(/\0(\w+)\0(\w+)?[\w ]*\0([^\n]*)/g)].map(
    ([, id = "", parent, title = ""]): PastCommit => ({ id, parent, title }),
  );
  // At the edge of a shallow clone, a commit would seem to add every file.
  const oldest = commits.at(-1)?.id ?? tip;
  const isCutOff = shallowEdges(checkout).has(oldest) && (await parentsOf(checkout, oldest)).length > 0;
  if (isCutOff && commits.length === 1)
    throw new RunError("This shallow clone has no commit with its parent to replay", 'Run "git fetch --unshallow".');
  return { name, commits: isCutOff ? commits.slice(0, -1) : commits, isCutOff };
}

/**
 * A copy of a commit with another tree and first parent. It keeps the message, the author and what a merge brought
 * in, so that a command reads the same in the log. A signature would no longer hold, and is left out.
 */
export async function copyCommit(repository: Repository, id: string, tree: string, parent: string): Promise<string> {
  const original = (await gitBytes(repository, ["cat-file", "commit", id])).toString("latin1");
  const [header = "", ...paragraphs] = original.split("\n\n");
  const otherFields = header.replace(/^tree \w+\n(parent \w+\n)?/, "").replace(/\ngpgsig[^\n]*(\n [^\n]*)*/g, "");
  const input = Buffer.from([`tree ${tree}\nparent ${parent}\n${otherFields}`, ...paragraphs].join("\n\n"), "latin1");
  return git(repository, ["hash-object", "-t", "commit", "-w", "--literally", "--stdin"], { input });
}
