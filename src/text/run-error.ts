/** The run could not be made (exit 2). The message is one line: the cause, then the cure. */
export class RunError extends Error {
  constructor(cause: string, cure: string) {
    super(`${cause.replace(/\.$/, "")}. ${cure}`.replace(/\s*\n\s*/g, " ").trim());
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Whether a system call failed with one of these codes. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return typeof error === "object" && error !== null && "code" in error && codes.includes(String(error.code));
}

/** Undefined if a system call fails with one of these codes. Any other error is thrown. */
export function unlessCode<Value>(codes: string[], action: () => Value): Value | undefined {
  try {
    return action();
  } catch (error) {
    if (hasCode(error, ...codes)) return undefined;
    throw error;
  }
}

/** Undefined if the reader refuses its input with a RunError. Any other error is thrown. */
export function unlessInvalid<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof RunError) return undefined;
    throw error;
  }
}
