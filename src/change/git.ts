import { spawn } from "node:child_process";
import { RunError } from "../errors.ts";
import type { Environment } from "../settings.ts";

export interface Repository {
  root: string;
  env: Environment;
  signal?: AbortSignal;
  /** For fetching what a shallow checkout lacks. The token is sent to this server alone. */
  credentials?: { serverUrl: string; token: string };
}

interface Call {
  input?: string | Buffer;
  env?: Environment;
  /** The command answers "there is none" with exit code 1. */
  mayFindNothing?: boolean;
}

/** git exited with an error. `detail` is its own explanation. */
export class GitError extends RunError {
  readonly detail: string;

  constructor(args: string[], stderr: string) {
    const lines = stderr.trim().split("\n");
    const detail = lines.find((line) => /^(fatal|error):/.test(line)) ?? lines.at(-1) ?? "";
    super(`git ${args[0]} failed: ${detail}`, "Check that git is installed and that the checkout is whole.");
    this.detail = detail.replace(/^(fatal|error): /, "");
  }
}

const MOST_STDERR = 8192;

// Nothing that the user or the repository configures may change what git reports, or run a program.
const CONFIGURATION = [
  "core.hooksPath=/dev/null",
  "core.fsmonitor=false",
  "core.splitIndex=false",
  "core.safecrlf=false",
  "diff.suppressBlankEmpty=false",
  "log.showSignature=false",
  "color.ui=never",
].flatMap((setting) => ["-c", setting]);

const ENVIRONMENT = {
  GIT_OPTIONAL_LOCKS: "0",
  GIT_TERMINAL_PROMPT: "0",
  GIT_NO_REPLACE_OBJECTS: "1",
  GIT_DIFF_OPTS: undefined,
  LC_ALL: "C",
};

/**
 * Streams git's output. A reader that stops early ends the process.
 * It is Node's own spawn, because execa adds a few milliseconds to each call and a run makes about ten.
 */
export async function* gitStream(repository: Repository, args: string[], call: Call = {}): AsyncGenerator<Buffer> {
  const { root, signal } = repository;
  signal?.throwIfAborted();
  const child = spawn("git", [...CONFIGURATION, ...args], {
    cwd: root,
    env: { ...repository.env, ...ENVIRONMENT, ...call.env },
    signal,
  });
  let stderr = "";
  child.stderr.on("data", (chunk: Buffer) => {
    stderr = (stderr + chunk).slice(-MOST_STDERR);
  });
  child.on("error", (error) => {
    stderr += `\nfatal: ${error.message}`;
  });
  // git may exit without reading its input, and its exit code then says why.
  child.stdin.on("error", () => {}).end(call.input);
  const closed = new Promise<number | null>((resolve) => child.on("close", resolve));
  try {
    yield* child.stdout as AsyncIterable<Buffer>;
    const code = await closed;
    signal?.throwIfAborted();
    if (code !== 0 && !(code === 1 && call.mayFindNothing))
      throw new GitError(args, stderr.trim() || `exit code ${code}`);
  } finally {
    child.kill();
  }
}

export async function gitBytes(repository: Repository, args: string[], call: Call = {}): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of gitStream(repository, args, call)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

export async function git(repository: Repository, args: string[], call: Call = {}): Promise<string> {
  return (await gitBytes(repository, args, call)).toString().replace(/\n$/, "");
}

export async function gitOrNothing(repository: Repository, args: string[]): Promise<string | undefined> {
  return (await git(repository, args, { mayFindNothing: true })) || undefined;
}

/** Splits output that was asked for with `-z`. The fields stay bytes, because a file name need not be UTF-8. */
export function splitOnNul(output: Buffer): Buffer[] {
  const fields: Buffer[] = [];
  for (let start = 0, end = output.indexOf(0); end !== -1; start = end + 1, end = output.indexOf(0, start)) {
    fields.push(output.subarray(start, end));
  }
  return fields;
}

export function joinWithNul(fields: Buffer[]): Buffer {
  const nul = Buffer.of(0);
  return Buffer.concat(fields.flatMap((field) => [field, nul]));
}
