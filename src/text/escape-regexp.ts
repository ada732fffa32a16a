/** Like RegExp.escape, which Node 20 lacks. The result is not for use between square brackets. */
export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}
