import { execa } from "execa";
import { RunError } from "../errors.ts";

export interface Repository {
  root: string;
  signal?: AbortSignal;
  /** For fetching what a shallow checkout lacks. The token is sent to this server alone. */
  credentials?: { serverUrl: string; token: string };
}

interface Call {
  input?: string | Buffer;
  env?: Record<string, string | undefined>;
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

function optionsFor(repository: Repository, { input, env }: Call) {
  return {
    cwd: repository.root,
    env: { ...ENVIRONMENT, ...env },
    cancelSignal: repository.signal,
    encoding: "buffer",
    stripFinalNewline: false,
    maxBuffer: 1024 ** 3,
    reject: false,
    ...(input === undefined ? { stdin: "ignore" as const } : { input }),
  } as const;
}

function failure(args: string[], result: { stderr?: Uint8Array; shortMessage?: string }): GitError {
  return new GitError(args, Buffer.from(result.stderr ?? []).toString() || (result.shortMessage ?? ""));
}

export async function gitBytes(repository: Repository, args: string[], call: Call = {}): Promise<Buffer> {
  const result = await execa("git", [...CONFIGURATION, ...args], optionsFor(repository, call));
  repository.signal?.throwIfAborted();
  if (result.failed) throw failure(args, result);
  return Buffer.from(result.stdout.buffer, result.stdout.byteOffset, result.stdout.length);
}

export async function git(repository: Repository, args: string[], call: Call = {}): Promise<string> {
  return (await gitBytes(repository, args, call)).toString().replace(/\n$/, "");
}

/** For the commands that answer "there is none" with exit code 1. */
export async function gitOrNothing(repository: Repository, args: string[]): Promise<string | undefined> {
  const result = await execa("git", [...CONFIGURATION, ...args], optionsFor(repository, {}));
  repository.signal?.throwIfAborted();
  if (result.exitCode === 1) return undefined;
  if (result.failed) throw failure(args, result);
  return Buffer.from(result.stdout).toString().trim();
}

/** Streams git's output. A reader that stops early ends the process. */
export async function* gitStream(
  repository: Repository,
  args: string[],
  call: Call & { mayFindNothing?: boolean } = {},
): AsyncGenerator<Buffer> {
  const options = { ...optionsFor(repository, call), buffer: { stdout: false } } as const;
  const subprocess = execa("git", [...CONFIGURATION, ...args], options);
  try {
    yield* subprocess.stdout as AsyncIterable<Buffer>;
    const result = await subprocess;
    repository.signal?.throwIfAborted();
    if (result.failed && !(call.mayFindNothing && result.exitCode === 1)) throw failure(args, result);
  } finally {
    subprocess.kill();
  }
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
