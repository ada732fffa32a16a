/** Matches the hook's command, however it is started. */
export const RUNS_HOOK = /auto-enforcer.*\shook\b/;

/** The person waits for the hook at the start, which runs no command. */
export const TIMEOUT_SECONDS = { start: 30, end: 600 };

export interface CodingAgent {
  title: string;
  /** Where it keeps a project's hooks. */
  file: string;
  /** The folder in which it looks for skills. */
  skills: string;
  /** How long it waits for a hook that has no timeout. */
  defaultTimeoutMs: number;
  /** The events at each end of a turn. The first is the agent's own, and any other is a sub-agent's. */
  events: Record<"start" | "end", string[]>;
  entry(command: string, timeoutSeconds: number): object;
  /** The file must say which format it is in. */
  version?: number;
  /** It shows a `systemMessage` to the person. */
  showsMessages: boolean;
  /** Files that show that a project uses it. */
  signs: RegExp;
  /** What it asks before it runs a project's hook. */
  consent?: string;
}

const grouped = (handler: object): object => ({ hooks: [{ type: "command", ...handler }] });

export const AGENTS = {
  claude: {
    title: "Claude Code",
    file: ".claude/settings.json",
    skills: ".claude/skills",
    defaultTimeoutMs: 600_000,
    events: { start: ["UserPromptSubmit", "SubagentStart"], end: ["Stop", "SubagentStop"] },
    entry: (command, timeout) => grouped({ command, timeout }),
    showsMessages: true,
    signs: /(^|\/)CLAUDE\.md$|^\.claude\/(?!HARNESS\.md$)/,
  },
  codex: {
    title: "Codex",
    file: ".codex/hooks.json",
    skills: ".agents/skills",
    defaultTimeoutMs: 600_000,
    events: { start: ["UserPromptSubmit"], end: ["Stop"] },
    entry: (command, timeout) => grouped({ command, timeout }),
    showsMessages: true,
    signs: /(^|\/)AGENTS\.md$|^\.codex\//,
    consent: "Each person must trust the project, and accept the hooks in /hooks.",
  },
  copilot: {
    title: "Copilot",
    file: ".github/hooks/auto-enforcer.json",
    skills: ".agents/skills",
    defaultTimeoutMs: 30_000,
    events: { start: ["userPromptSubmitted"], end: ["agentStop"] },
    entry: (bash, timeoutSec) => ({ type: "command", bash, timeoutSec }),
    version: 1,
    showsMessages: false,
    signs: /^\.github\/(copilot-instructions\.md$|instructions\/|hooks\/.*\.json$)/,
  },
  cursor: {
    title: "Cursor",
    file: ".cursor/hooks.json",
    skills: ".agents/skills",
    // Cursor does not say, so it gets the shortest.
    defaultTimeoutMs: 30_000,
    events: { start: ["beforeSubmitPrompt"], end: ["stop"] },
    // Above the hook's own limit, so that the hook is the one to give up, and says what is left.
    entry: (command, timeout) => ({ command, timeout, ...(timeout === TIMEOUT_SECONDS.end && { loop_limit: 8 }) }),
    version: 1,
    showsMessages: false,
    signs: /^\.cursor(\/|rules$)/,
  },
  gemini: {
    title: "Gemini CLI",
    file: ".gemini/settings.json",
    skills: ".agents/skills",
    defaultTimeoutMs: 60_000,
    events: { start: ["BeforeAgent"], end: ["AfterAgent"] },
    entry: (command, seconds) => grouped({ name: "auto-enforcer", command, timeout: seconds * 1000 }),
    showsMessages: true,
    signs: /(^|\/)GEMINI\.md$|^\.gemini\//,
    consent: "Each person must trust the folder.",
  },
} satisfies Record<string, CodingAgent>;

export type AgentName = keyof typeof AGENTS;
