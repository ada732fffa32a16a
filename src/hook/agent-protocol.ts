import { clip } from "../text/phrases.ts";
import { isRecord } from "../text/records.ts";
import { RunError } from "../text/run-error.ts";

export type Agent = "claude" | "codex" | "copilot" | "cursor" | "gemini";

/** What an agent says when it is about to end its turn. */
export interface Turn {
  agent: Agent;
  session: string;
  /** Where it works. Cursor may have several folders open. */
  folders: string[];
  isAborted: boolean;
}

/** With neither, the turn ends in silence. */
export interface Reply {
  /** Sends the agent back to work. */
  reason?: string;
  /** For the person. */
  notice?: string;
}

/** How long each agent waits for a hook that has no timeout. Cursor does not say, so it gets the shortest. */
export const DEFAULT_TIMEOUT_MS: Record<Agent, number> = {
  claude: 600_000,
  codex: 600_000,
  copilot: 30_000,
  cursor: 30_000,
  gemini: 60_000,
};

const END_OF_TURN = /^((sub)?agent)?stop$|^afteragent$/i;
const CURE = 'This command is for a coding agent to run: add it with "auto-enforcer init --agent NAME".';

type Fields = Record<string, unknown>;

function fieldsIn(input: string): Fields {
  try {
    const value: unknown = JSON.parse(input.trim());
    if (isRecord(value)) return value;
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  throw new RunError("The hook's input is not a JSON object", CURE);
}

/** By the input, and not by a flag, because Cursor and Copilot also run the hooks in Claude Code's settings. */
function agentOf(fields: Fields): Agent {
  const has = (...names: string[]): boolean => names.some((name) => name in fields);
  if (has("cursor_version", "conversation_id")) return "cursor";
  if (fields.hook_event_name === "AfterAgent") return "gemini";
  if (has("sessionId", "stop_reason", "timestamp")) return "copilot";
  return has("turn_id") ? "codex" : "claude";
}

export function readTurn(input: string): Turn {
  const fields = fieldsIn(input);
  const textsIn = (...names: string[]): string[] =>
    names.flatMap((name) => fields[name]).filter((value): value is string => typeof value === "string" && value !== "");
  const [event = "Stop"] = textsIn("hook_event_name");
  // On another event, a block would refuse the person's prompt or the agent's tool.
  if (!END_OF_TURN.test(event))
    throw new RunError(`The hook was run on ${clip(event, 40)}, which is not the end of a turn`, CURE);
  const [session] = textsIn("session_id", "sessionId", "conversation_id");
  if (!session) throw new RunError("The hook's input has no session_id", CURE);
  const [cwd] = textsIn("cwd");
  return {
    agent: agentOf(fields),
    session,
    // Cursor writes a folder on Windows as /C:/project.
    folders: cwd ? [cwd] : textsIn("workspace_roots").map((root) => root.replace(/^\/(?=[a-z]:)/i, "")),
    isAborted: textsIn("status", "stopReason", "stop_reason").some((how) => /abort|cancel|interrupt|error/i.test(how)),
  };
}

/** The whole of stdout. Cursor and Copilot have no field for a notice, and get it on stderr alone. */
export function formatReply({ reason, notice }: Reply, agent: Agent | undefined): string {
  const line = (value: object): string => `${JSON.stringify(value)}\n`;
  if (reason) return line(agent === "cursor" ? { followup_message: reason } : { decision: "block", reason });
  return notice && agent !== "cursor" && agent !== "copilot" ? line({ systemMessage: notice }) : "";
}
