import { posix } from "node:path";
import { parse } from "yaml";
import * as z from "zod";
import { readFields } from "../harness/fields.ts";
import { readOutline, textOf } from "../harness/markdown.ts";
import { readStructured } from "../text/structured.ts";

export interface Decision {
  id: string;
  title: string;
  file: string;
  text: string;
  status: string;
  supersedes: string[];
}

const scalar = z.union([z.string(), z.number().transform(String)]);
const scalars = z
  .union([z.array(scalar), scalar])
  .nullish()
  .transform((value) => [value ?? []].flat());
const standing = { status: scalar.nullish(), supersedes: scalars };
const frontMatterSchema = z.object({ id: scalar.nullish(), title: scalar.nullish(), ...standing });
const memorySchema = z
  .object({
    decisions: z
      .array(
        z.object({
          id: scalar,
          decision: z.string(),
          rationale: scalars,
          scope: scalars,
          constraints: scalars,
          anti_patterns: scalars,
          ...standing,
        }),
      )
      .optional(),
    items: z
      .array(z.object({ id: scalar, type: z.string(), title: scalar.nullish(), content: scalars, ...standing }))
      .optional(),
  })
  .refine(({ decisions, items }) => decisions || items, 'it has neither "decisions" nor "items"');

const BINDING_ITEMS = ["rule", "anti_pattern", "architecture_decision"];
/** Files that explain a folder of records, and are not records themselves. */
const NOT_A_RECORD = /^(readme|index|toc)\.|template/i;
const NUMBERED = /^(?:[a-z]+[-_ ]?)?\d+(?![-\d]*-\d\d-)(?!\d)/i;

function readMemory(text: string, file: string): Decision[] {
  const { decisions = [], items = [] } = readStructured(file, () => JSON.parse(text), memorySchema);
  const labelled = (label: string, values: string[]): string[] => values.map((value) => `${label}: ${value}`);
  return [
    ...decisions.map(({ id, decision, rationale, scope, constraints, anti_patterns, status, supersedes }) => {
      const lines = [
        labelled("Rationale", rationale),
        labelled("Scope", scope),
        labelled("Constraint", constraints),
        labelled("Anti-pattern", anti_patterns),
      ];
      return {
        id,
        title: decision,
        file,
        text: [decision, ...lines.flat()].join("\n"),
        status: status ?? "",
        supersedes,
      };
    }),
    ...items
      .filter(({ type }) => BINDING_ITEMS.includes(type.toLowerCase()))
      .map(({ id, type, title, content, status, supersedes }) => {
        return {
          id,
          title: title ?? id,
          file,
          text: labelled(type, content).join("\n"),
          status: status ?? "",
          supersedes,
        };
      }),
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

/** The records named after "Supersedes" in a plain Status section: link targets, or else ids. */
function supersededIn(status: string): string[] {
  return [...status.matchAll(/\bsupersedes\b(.*)/gi)].flatMap(([, rest = ""]) => {
    const targets = [...rest.matchAll(/\]\(([^()\s#]+)/g)].map(([, target = ""]) => posix.basename(target));
    return targets.length > 0 ? targets : (rest.match(/\b(?:[a-z]+[-_ ]?)?\d+\b/gi) ?? []);
  });
}

function readRecord(text: string, file: string): Decision[] {
  const { frontMatter, sections } = readOutline(text);
  const meta = readFrontMatter(frontMatter, file);
  const name = posix.basename(file);
  if (NOT_A_RECORD.test(name) && !(meta.id && !/template/i.test(name))) return [];
  const fields = sections.slice(0, 2).flatMap(({ body }) => readFields(body, ["status", "date", "supersedes"]).fields);
  const field = (label: string): string | undefined => fields.find((each) => each.label.toLowerCase() === label)?.value;
  const section = sections.find(({ title }) => /^status\b/i.test(title));
  const plainStatus = section
    ? `${section.title.slice("status".length)}\n${textOf(section.body)}`
    : (field("status") ?? "");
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
        ...supersededIn(`${plainStatus}\nsupersedes ${field("supersedes") ?? ""}`),
      ],
    },
  ];
}

/** Reads an ADR, or Mneme's project_memory.json. Throws a RunError if it cannot. */
export function readDecisions(text: string, file: string): Decision[] {
  return /\.json$/i.test(file) ? readMemory(text, file) : readRecord(text, file);
}
