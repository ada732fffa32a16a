import { stripVTControlCharacters } from "node:util";

/** Removes what could steer a terminal or reorder what a reader sees. Tabs and line breaks stay. */
export function printable(text: string): string {
  return stripVTControlCharacters(text)
    .replace(/\r\n?|[\u0085\u2028\u2029]/g, "\n")
    .replace(/[^\P{Cc}\t\n]|[\u202a-\u202e\u2066-\u2069]/gu, "");
}

export function oneLine(text: string): string {
  return printable(text).replace(/\s+/g, " ").trim();
}

/** The runner obeys `::command` at the start of a line, after any indent, and `##[command]` anywhere in it. */
export function withoutWorkflowCommands(text: string): string {
  return text.replace(/^([^\S\n]*):(?=:)/gm, "$1: ").replaceAll("##[", "## [");
}

export type Mask = (text: string) => string;

/** Hides each secret, also in the encodings in which git and HTTP clients pass it on. */
export function maskFor(secrets: string[]): Mask {
  const base64 = (text: string): string => Buffer.from(text).toString("base64");
  const forms = secrets
    // Masking a placeholder such as "x" would shred every word that holds it.
    .filter((secret) => secret.length >= 6)
    .flatMap((secret) => [base64(`x-access-token:${secret}`), base64(secret), secret]);
  return (text) => forms.reduce((masked, form) => masked.replaceAll(form, "***"), text);
}
