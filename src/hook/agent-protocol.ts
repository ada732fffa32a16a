import type { AgentName } from "../model/coding-agents.ts";
import { clip } from "../text/phrases.ts";
import { RunError } from "../text/run-error.ts";
import { isRecord, objectIn } from "../text/structured-data.ts";

/** What an agent says as a turn begins, or when it is about to end one. */
export interface Turn {
  agent: AgentName;
  event: string;
  isStart: boolean;
  session: string;
  /** The sub-agent whose turn it is. */
  subagent: string | undefined;
  /** Where it works. Cursor may have several folders open. */
  folders: string[];
  isAborted: boolean;
  isPlan: boolean;
  /** A sub-agent of its own is still at work. */
  isWaiting: boolean;
}

/** If it has neither field, the turn ends in silence. */
export interface Reply {
  /** Sends the agent back to work. */
  reason?: string;
  /** This is shown to the person, and not to the agent. */
  notice?: string;
}

const START_OF_TURN = /^(userPromptSubmit(ted)?|beforeSubmitPrompt|beforeAgent|subagentStart)$/i;
const END_OF_TURN = /^((sub)?agent)?stop$|^afteragent$/i;
const CURE = 'This command is for a coding agent to run: add it with "auto-enforcer init --agent NAME".';

type Fields = Record<string, unknown>;

/** The agent is known by its input and not by a flag, because Cursor and Copilot also run the hooks in Claude Code's settings. */
function agentOf(fields: Fields): AgentName {
  const has = (...names: string[]): boolean => names.some((name) => name in fields);
  if (has("cursor_version", "conversation_id")) return "cursor";
  if (fields.hook_event_name === "BeforeAgent" || fields.hook_event_name === "AfterAgent") return "gemini";
  if (has("sessionId", "stop_reason", "timestamp")) return "copilot";
  return has("turn_id") ? "codex" : "claude";
}

function isRunningAgent(task: unknown): boolean {
  return isRecord(task) && /agent/.test(String(task.type)) && /running|pending/.test(String(task.status));
}

export function readTurn(input: string): Turn {
  const fields = objectIn(input.trim());
  if (!fields) throw new RunError("The hook's input is not a JSON object", CURE);
  const textsIn = (...names: string[]): string[] =>
    names.flatMap((name) => fields[name]).filter((value): value is string => typeof value === "string" && value !== "");
  // Copilot's own form of input does not name its event.
  const [event = "prompt" in fields ? "userPromptSubmitted" : "agentStop"] = textsIn("hook_event_name");
  const isStart = START_OF_TURN.test(event);
  // On another event, a block would refuse the person's prompt or the agent's tool.
  if (!isStart && !END_OF_TURN.test(event))
    throw new RunError(`The hook was run on ${clip(event, 40)}, which is not the start or the end of a turn`, CURE);
  const [session] = textsIn("session_id", "sessionId", "conversation_id");
  if (!session) throw new RunError("The hook's input has no session_id", CURE);
  const [cwd] = textsIn("cwd");
  const subagent = /^subagent/i.test(event) ? (textsIn("agent_id")[0] ?? "") : undefined;
  return {
    agent: agentOf(fields),
    event,
    isStart,
    session,
    subagent,
    isPlan: fields.permission_mode === "plan",
    isWaiting: subagent === undefined && [fields.background_tasks].flat().some(isRunningAgent),
    // Cursor writes a folder on Windows as /C:/project.
    folders: cwd ? [cwd] : textsIn("workspace_roots").map((root) => root.replace(/^\/(?=[a-z]:)/i, "")),
    isAborted: textsIn("status", "stopReason", "stop_reason").some((how) => /abort|cancel|interrupt|error/i.test(how)),
  };
}

function fieldsOf({ reason, notice }: Reply, turn: Turn | undefined): Fields {
  const block = reason ? { decision: "block", reason } : {};
  // Cursor and Copilot have no field for a notice, and get it on stderr alone.
  if (turn?.agent === "cursor") return reason ? { followup_message: reason } : {};
  if (turn?.agent !== "copilot") return { ...block, ...(notice && { systemMessage: notice }) };
  // VS Code reads only the inner fields, and its input is like that of Copilot's CLI, which reads only the outer.
  const mayBeVsCode = reason && /^[A-Z]/.test(turn.event);
  return mayBeVsCode ? { ...block, hookSpecificOutput: { hookEventName: turn.event, ...block } } : block;
}

/** The whole of stdout. At the start of a turn it is empty, because it would reach the model. */
export function formatReply(reply: Reply, turn: Turn | undefined): string {
  const fields = turn?.isStart ? {} : fieldsOf(reply, turn);
  return Object.keys(fields).length > 0 ? `${JSON.stringify(fields)}\n` : "";
}
