import { clip } from "../../text/phrases.ts";
import { oneLine } from "../../text/sanitize.ts";

const LONGEST_REASON = 500;
/** Four spaces would make it code. */
const COMMAND = /^ {0,3}\/dismiss[ \t]+`?(\w+)`?[:,]?(?:[ \t]+(.*))?$/i;
const OPENING_FENCE = /^\s*(?:(?:[-*+]|\d+[.)])\s+)?(`{3,}(?!.*`)|~{3,})/;
/** HTML that hides or quotes what stands in it. One that is never closed runs to the end. */
const QUOTING_HTML =
  /^ {0,3}<!--[\s\S]*?(?:-->|$(?![\s\S]))|^ {0,3}<(pre|code|blockquote)\b[\s\S]*?(?:<\/\1>|$(?![\s\S]))/gim;

function linesOutsideFences(text: string): string[] {
  let fence: string | undefined;
  return text.split(/\r\n?|\n/).filter((line) => {
    if (!fence) {
      fence = OPENING_FENCE.exec(line)?.[1];
      return !fence;
    }
    if (line.trim().startsWith(fence) && /^(`+|~+)$/.test(line.trim())) fence = undefined;
    return false;
  });
}

/** The commands that a comment's author gives, each on a line of its own, and not those that they quote. */
export function dismissCommandsIn(comment: string): { id: string; reason: string }[] {
  const spoken = linesOutsideFences(comment).join("\n").replace(QUOTING_HTML, "_");
  return spoken.split("\n").flatMap((line) => {
    const [, id, reason = ""] = COMMAND.exec(line) ?? [];
    return id ? { id: id.toLowerCase(), reason: clip(oneLine(reason), LONGEST_REASON) } : [];
  });
}
