import { cAndShell } from "./c-and-shell.ts";
import { diffs } from "./diffs.ts";
import { dotnet } from "./dotnet.ts";
import type { Format } from "./format.ts";
import { go } from "./go.ts";
import { eslint, javascript } from "./javascript.ts";
import { javascriptTests } from "./javascript-tests.ts";
import { jvm } from "./jvm.ts";
import { php } from "./php.ts";
import { python } from "./python.ts";
import { ruby } from "./ruby.ts";
import { rust } from "./rust.ts";
import { workflowCommands } from "./workflow-commands.ts";

/** Where two could take a line, the more particular comes first. ESLint leads because it prints the most. */
const FORMATS: Format[] = [
  eslint,
  ...workflowCommands,
  ...python,
  ...go,
  ...php,
  ...javascriptTests,
  ...ruby,
  ...javascript,
  ...rust,
  ...jvm,
  ...dotnet,
  ...cAndShell,
  ...diffs,
];

const SEARCHING = FORMATS.filter(({ has }) => has);
const OTHER_STARTS = FORMATS.filter(({ has }) => !has).map(({ start }) => start.source.slice(1));
/** Most lines start no entry, and one test says so. */
const ANY_OTHER_START = new RegExp(`^(?:${OTHER_STARTS.join("|").replace(/\(\?<\w+>/g, "(?:")})`);

export function formatOf(line: string, section: string): { format: Format; match: RegExpExecArray } | undefined {
  for (const format of ANY_OTHER_START.test(line) ? FORMATS : SEARCHING) {
    if ((format.section ?? section) !== section || (format.has && !line.includes(format.has))) continue;
    const match = format.start.exec(line);
    if (match) return { format, match };
  }
  return undefined;
}
