import { posix } from "node:path";
import { parse } from "yaml";
import * as z from "zod";
import { readOutline, refuseDeepNesting, textOf } from "../../../harness/markdown/outline.ts";
import type { FileTree } from "../../../model/file-tree.ts";
import type { Decision, SourceSet } from "../../../model/sources.ts";
import { matchGlobs, unmatchedGlobs } from "../../../text/globs.ts";
import { readStructured } from "../../../text/structured-data.ts";
import { readDocument } from "../read-documents.ts";
import { decisionsInForce, withoutCopies } from "./decisions-in-force.ts";

const scalar = z.union([z.string(), z.number().transform(String)]);
const scalars = z
  .union([z.array(scalar), scalar])
  .nullish()
  .transform((value) => [value ?? []].flat());
const common = { status: scalar.nullish(), supersedes: scalars };
const frontMatterSchema = z.object({ id: scalar.nullish(), title: scalar.nullish(), ...common });
const entrySchema = z.object({
  id: scalar,
  source: z.object({ path: z.string() }).optional().catch(undefined),
  ...common,
});
const decisionSchema = entrySchema.extend({
  decision: z.string(),
  rationale: scalars,
  scope: scalars,
  constraints: scalars,
  anti_patterns: scalars,
});
const itemSchema = entrySchema.extend({ type: z.string(), title: scalar.nullish(), content: scalars });
const memorySchema = z
  .object({ decisions: z.array(decisionSchema).optional(), items: z.array(itemSchema).optional() })
  .refine(({ decisions, items }) => decisions || items, 'it has neither "decisions" nor "items"');

const RECORD_FILE = /\.(md|markdown|mdx|txt|rst|adoc|json)$/i;
const BINDING_ITEMS = ["rule", "anti_pattern", "architecture_decision"];
/** Files that explain a folder of records, and are not records themselves. */
const NOT_A_RECORD = /^(readme|index|toc)\./i;
const TEMPLATE = /^(\W|_|0|x|n|adr|madr|decision|record)*template(\W+(minimal|bare|short|long))*\.\w+$/i;
/** A date in front of a name is no id: two records may share it. */
const NUMBERED = /^(?:[a-z]+[-_ ]?)?\d{1,7}(?![-\d]*-\d\d-)(?!\d)/i;
/** A Status that is a field, a table's row, or an AsciiDoc heading. */
const STATUS_LINE = /^\P{L}*status[*_\s]*[:|](.*)|^=+ status\s+(.*)/imu;
const ID = String.raw`(?:\[[^\]]*\]\([^()\s]*\)|(?:[a-z]+[-_ ]?)?\d+(?!\d|-\d\d-)[\w-]*)`;
const SUPERSEDES = new RegExp(
  String.raw`(?<!(?:partly|partially|part) )\bsupersedes\b[\s:*_]*(${ID}(?:(?:,|,? and|,? &) *${ID})*)`,
  "gi",
);

/** Reads Mneme's project_memory.json. */
function readMemory(text: string, file: string): Decision[] {
  const { decisions = [], items = [] } = readStructured(file, () => JSON.parse(text), memorySchema);
  const labelled = (label: string, values: string[]): string[] => values.map((value) => `${label}: ${value}`);
  function toDecision(entry: z.infer<typeof entrySchema>, title: string, lines: string[]): Decision {
    const { id, status, supersedes, source } = entry;
    return { id, title, file, text: lines.join("\n"), status: status ?? "", supersedes, source: source?.path };
  }
  const binding = items.filter(({ type }) => BINDING_ITEMS.includes(type.toLowerCase()));
  return [
    ...decisions.map((entry) =>
      toDecision(entry, entry.decision, [
        entry.decision,
        ...labelled("Rationale", entry.rationale),
        ...labelled("Scope", entry.scope),
        ...labelled("Constraint", entry.constraints),
        ...labelled("Anti-pattern", entry.anti_patterns),
      ]),
    ),
    ...binding.map((item) => toDecision(item, item.title ?? item.id, labelled(item.type, item.content))),
  ];
}

function readFrontMatter(source: string, file: string): z.infer<typeof frontMatterSchema> {
  const fieldsOf = (): object => {
    // The failsafe schema keeps `id: 0007` as it is written.
    const entries = Object.entries(
      (parse(source.replaceAll("\t", "  "), { schema: "failsafe", logLevel: "error" }) as object | null) ?? {},
    );
    const given = entries.filter(([, value]) => !/^(|~|null|none)$/i.test(String(value)));
    return Object.fromEntries(given.map(([key, value]) => [key.toLowerCase(), value]));
  };
  return readStructured(`The front matter of ${file}`, fieldsOf, frontMatterSchema);
}

/** The records in the list that follows "Supersedes": the file that each link leads to, or else its id. */
function supersededIn(text: string): string[] {
  const entries = [...text.matchAll(SUPERSEDES)].flatMap(
    ([, list = ""]) => list.replace(/ and /g, ", ").match(new RegExp(ID, "gi")) ?? [],
  );
  return entries.map((entry) => posix.basename(/\]\(([^#)]*)/.exec(entry)?.[1] ?? entry));
}

function readRecord(text: string, file: string): Decision[] {
  refuseDeepNesting(text, file);
  const { frontMatter, sections } = readOutline(text);
  const meta = readFrontMatter(frontMatter, file);
  const name = posix.basename(file);
  if (TEMPLATE.test(name) || (NOT_A_RECORD.test(name) && !meta.id)) return [];
  const opening = sections
    .slice(0, 2)
    .map(({ body }) => textOf(body))
    .join("\n");
  const section = sections.find(({ title }) => /^status(:|$)/i.test(title));
  const plainStatus = section
    ? `${section.title.slice("status".length)}\n${textOf(section.body)}`
    : (STATUS_LINE.exec(opening)?.slice(1).join("") ?? "");
  const supersedesField = /^\P{L}*(supersedes.*)/imu.exec(opening)?.[1] ?? "";
  const stem = name.replace(/\.\w+$/, "");
  return [
    {
      id: meta.id ?? NUMBERED.exec(stem)?.[0] ?? stem,
      title: meta.title ?? sections[1]?.title ?? stem,
      file,
      text: text.trim(),
      status: meta.status ?? plainStatus,
      supersedes: [
        ...meta.supersedes.flatMap((entry) => entry.split(",").map((each) => each.trim())),
        ...supersededIn(`${plainStatus}\n${supersedesField}`),
      ],
    },
  ];
}

export async function collectDecisions(
  globs: string[],
  folder: string,
  source: FileTree,
): Promise<SourceSet<Decision>> {
  const paths = (await source.list()).filter(matchGlobs(globs, folder)).filter((path) => RECORD_FILE.test(path));
  const documents = await Promise.all(
    paths.map((path) => readDocument(path, source, /\.json$/i.test(path) ? readMemory : readRecord)),
  );
  const records = documents.filter(
    ({ path, file, content }) => content?.length && (file === path || !paths.includes(file)),
  );
  const { inForce, faults } = decisionsInForce(withoutCopies(records.flatMap(({ content = [] }) => content)));
  const unmatched = unmatchedGlobs(globs, folder, paths).map(
    (glob) => `Decisions names \`${glob}\`, which matches no decision record. Correct the glob, or commit the files.`,
  );
  return {
    inForce,
    faults: [...unmatched, ...documents.flatMap(({ fault }) => fault ?? []), ...faults],
    warnings: records.flatMap(({ warnings }) => warnings),
  };
}
