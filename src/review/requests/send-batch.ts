import pLimit from "p-limit";
import type { ChangedFile } from "../../model/change.ts";
import { clip } from "../../text/phrases.ts";
import { TOO_LONG } from "../claude/api-failures.ts";
import type { Model } from "../claude/models.ts";
import { type Part, partBytes, showPath, splitIntoParts } from "../diff/diff-parts.ts";
import type { Note } from "../memory/review-record.ts";
import { answerFor, type RuleAnswer } from "../prompt/answer-format.ts";
import { describeNote, diffText, rulesText, type Stage, untrustedList } from "../prompt/prompt.ts";
import type { Rule } from "../rules.ts";
import type { Ask } from "./conversation.ts";
import type { Lookup } from "./model-tools.ts";

/** If a part this small is too long, the fault is not in the diff, and splitting on would only repeat the refusal. */
const SMALLEST_PART_BYTES = 1024;
const LONGEST_NOTE = 4000;

/** A rule, with one section of its documents. */
export interface Question {
  rule: Rule;
  text: string;
  documents: string[];
  /** The files whose diff it is asked about: all that can be read, less those that an earlier review has read. */
  due: Set<ChangedFile>;
}

/** Questions that are asked together, and the diff that they cover. */
export interface Batch {
  model: Model;
  overview: string;
  questions: Question[];
  part: Part;
  /** Writing to the prompt cache costs a quarter more, so it is only done for a diff that will be sent again. */
  cachesDiff: boolean;
}

/** What one request's answer says of one rule. */
export interface RuleReply {
  rule: Rule;
  stage: Stage;
  /** The diff that the request held, which may include other rules' files. */
  part: Part;
  /** Those of its files that this rule was asked about. */
  paths: string[];
  answer?: RuleAnswer;
  failure?: string;
  lookups: Lookup[];
}

interface BatchRequest extends Batch {
  stage: Stage;
  ask: Ask;
  /** The rules for which no part is short enough. */
  tooLong: Set<Rule>;
  /** An answer has left these rules out once already. */
  wasLeftOut?: boolean;
  wasCutOff?: boolean;
}

function pathsFor({ due }: Question, part: Part): string[] {
  return [...new Set(part.flatMap(({ file }) => (due.has(file) ? file.path : [])))];
}

/** Tells the model which of the diff's files a rule is for, unless it is for all. */
function withFiles(question: Question, part: Part): Question {
  if (part.every(({ file }) => question.due.has(file))) return question;
  const limit = untrustedList("Of the diff, judge only these files:", pathsFor(question, part).map(showPath));
  return { ...question, text: question.text + (limit || "\nJudge none of the diff's lines under this rule.") };
}

function repliesOf(
  { questions, part, stage }: BatchRequest,
  resultFor: (rule: Rule) => Partial<RuleReply>,
): RuleReply[] {
  return questions.map((question) => {
    const { rule } = question;
    return { rule, stage, part, paths: pathsFor(question, part), lookups: [], ...resultFor(rule) };
  });
}

/** Sends again some of a request's rules, with only the files that they need. */
async function sendSome(questions: Question[], request: BatchRequest): Promise<RuleReply[]> {
  const part = request.part.filter(({ file }) => questions.some(({ due }) => due.has(file)));
  return send({ ...request, questions, part });
}

async function halveRules(request: BatchRequest): Promise<RuleReply[]> {
  const middle = Math.ceil(request.questions.length / 2);
  const halves = [request.questions.slice(0, middle), request.questions.slice(middle)];
  return (await Promise.all(halves.map((half) => sendSome(half, { ...request, cachesDiff: true })))).flat();
}

/** Each part is sent for the rules that have a file in it. A rule that has none in any goes with the first. */
async function sendParts(parts: Part[], atOnce: number, request: BatchRequest): Promise<RuleReply[]> {
  const isIn = (part: Part, { due }: Question): boolean => part.some(({ file }) => due.has(file));
  const withoutFiles = request.questions.filter((question) => !parts.some((part) => isIn(part, question)));
  const stage = parts.length > 1 ? "part" : request.stage;
  const replies = await pLimit(atOnce).map(parts, (part, index) => {
    const questions = request.questions.filter(
      (each) => isIn(part, each) || (index === 0 && withoutFiles.includes(each)),
    );
    return send({ ...request, questions, part, stage });
  });
  return replies.flat();
}

/** For a prompt that is too long: halves the diff, or the rules if they are the larger share of it. */
async function shorten(request: BatchRequest, rulesLength: number): Promise<RuleReply[]> {
  const { questions, part, tooLong } = request;
  const bytes = partBytes(part);
  const { parts, overlong } = splitIntoParts(part, Math.ceil(bytes * 0.6));
  const canSplit = bytes >= SMALLEST_PART_BYTES && overlong.length === 0;
  if (questions.length > 1 && (!canSplit || rulesLength > bytes)) return halveRules(request);
  if (canSplit) return sendParts(parts, 1, request);
  if (bytes < SMALLEST_PART_BYTES) for (const { rule } of questions) tooLong.add(rule);
  return repliesOf(request, () => ({ failure: TOO_LONG.reason }));
}

/** Sends a request. If it fails in a way that one rule may have caused, the rules are halved and sent again. */
async function send(request: BatchRequest): Promise<RuleReply[]> {
  const { model, overview, questions, part, stage, tooLong, wasCutOff } = request;
  if (questions.every(({ rule }) => tooLong.has(rule))) return repliesOf(request, () => ({ failure: TOO_LONG.reason }));
  const limited = questions.map((question) => withFiles(question, part));
  const rules = rulesText(limited, stage);
  const texts = stage === "whole" ? [overview, rules] : [overview, diffText(part), rules];
  const split = request.cachesDiff ? -1 : 1;
  const [cached, uncached] = [texts.slice(0, split), texts.slice(split)];
  const ruleIds = questions.map(({ rule }) => rule.id);
  const { answer, failure, lookups } = await request.ask({ model, wasCutOff, stage, ruleIds, cached, uncached });
  if (failure?.kind === "too-long") return shorten(request, rules.length);
  if (questions.length > 1 && (failure?.kind === "unanswered" || failure?.kind === "cut-off"))
    return halveRules(request);
  if (failure?.kind === "cut-off" && !wasCutOff) return send({ ...request, wasCutOff: true });
  if (failure) return repliesOf(request, () => ({ failure: failure.reason }));

  const replies = repliesOf(request, ({ id }) => ({ answer: answerFor(id, answer), lookups }));
  const leftOut = questions.filter(({ rule }) => !answerFor(rule.id, answer).verdict);
  if (leftOut.length === 0 || request.wasLeftOut) return replies;
  const retried = await sendSome(leftOut, { ...request, wasLeftOut: true });
  return [...replies.filter((reply) => reply.answer?.verdict), ...retried];
}

/** The model's reason stands in for these files in the closing request, and in later pushes. */
export function noteOn({ paths, answer }: RuleReply): Note {
  return { files: paths, text: clip(answer?.reason ?? "", LONGEST_NOTE) };
}

/** The findings with no quote, which say that something is missing. One part of a diff cannot know that. */
export function missingIn({ stage, answer }: RuleReply): RuleAnswer["findings"] {
  return stage === "part" ? (answer?.findings ?? []).filter(({ quote }) => !quote.trim()) : [];
}

/**
 * Asks a batch's questions of each part of its diff. If there are several, one closing request answers for the change
 * as a whole, from the parts' notes, for each rule whose parts were all read.
 */
export async function sendBatch(batch: Batch, mostBytes: number, partsAtOnce: number, ask: Ask): Promise<RuleReply[]> {
  const request: BatchRequest = { ...batch, stage: "review", ask, tooLong: new Set() };
  const { parts } = splitIntoParts(batch.part, mostBytes);
  const replies = await sendParts(parts.length > 0 ? parts : [[]], partsAtOnce, request);
  const questions = batch.questions.flatMap((question) => {
    const own = replies.filter(({ rule }) => rule === question.rule);
    if (own.some(({ failure }) => failure) || !own.some(({ stage }) => stage === "part")) return [];
    const notes = own.flatMap((reply) => [
      describeNote(noteOn(reply)),
      ...missingIn(reply).map(({ file, message }) => `Possibly${file && `, in ${file}`}: ${message}`),
    ]);
    return { ...question, text: question.text + untrustedList("Notes on the parts:", notes) };
  });
  return [...replies, ...(await send({ ...request, questions, part: [], stage: "whole" }))];
}
