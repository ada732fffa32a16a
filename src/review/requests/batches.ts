import { groupBy } from "../../text/grouping.ts";
import type { Mask } from "../../text/sanitize.ts";
import { keyOf } from "../claude/models.ts";
import { hasDecisionIndex, MOST_DOCUMENT_BYTES } from "../prompt/documents.ts";
import { earlierReviewText, overviewText } from "../prompt/prompt.ts";
import type { ReviewContext } from "../review-options.ts";
import type { Rule } from "../rules.ts";
import type { Ask } from "./conversation.ts";
import { type Batch, type Question, type RuleReply, sendBatch } from "./send-batch.ts";

const MOST_RULES = 15;
const PARTS_AT_ONCE = 16;

function questionsOf(rule: Rule): Question[] {
  const { id, fields, earlier, covered, sections } = rule;
  const text = `Rule id: ${id}\n${fields}${earlier ? earlierReviewText(earlier) : ""}`;
  const due = new Set(covered.readable.map(({ file }) => file).filter((file) => !earlier?.untouched.has(file)));
  return sections.map((documents) => ({ rule, text, documents, due }));
}

function documentBytes(questions: Question[]): number {
  const documents = new Set(questions.flatMap((question) => question.documents));
  return [...documents].reduce((total, document) => total + Buffer.byteLength(document), 0);
}

function mayJoin(question: Question, others: Question[]): boolean {
  const room = Math.max(MOST_DOCUMENT_BYTES, documentBytes(others), documentBytes([question]));
  return others.every(({ rule }) => rule !== question.rule) && documentBytes([...others, question]) <= room;
}

/** Fills requests evenly, since the fullest takes the longest. Rules with the same files stay side by side. */
function shareOut(rules: Rule[]): Question[][] {
  const most = Math.ceil(rules.length / Math.ceil(rules.length / MOST_RULES));
  const sorted = [...groupBy(rules, ({ covered }) => [covered]).values()].flat();
  const lists: Question[][] = [];
  for (const question of sorted.flatMap(questionsOf)) {
    const list = lists.find((others) => others.length < most && mayJoin(question, others));
    if (list) list.push(question);
    else lists.push([question]);
  }
  return lists;
}

/**
 * Only rules with the same key share a request. A rule with no earlier review needs the whole diff, which the others
 * do not. A rule that the change's author worded could tell the model how to answer for the others.
 */
function batchKeyOf({ model, introduction, earlier, check }: Rule): string {
  return JSON.stringify([keyOf(model), introduction, !earlier, !check.isReworded]);
}

/** A diff is worth caching for such a rule, because each round of tools sends the whole prompt again. */
function expectsTools({ check, earlier }: Rule): boolean {
  const hasLinks = check.instructions?.inForce.some(({ linked }) => linked.length > 0);
  return Boolean(hasLinks || hasDecisionIndex(check) || earlier?.cached.lookups.length);
}

function planBatches(rules: Rule[], mask: Mask): Batch[] {
  const groups = groupBy(rules, (rule) => [batchKeyOf(rule)]);
  const batches = [...groups.values()].flatMap(shareOut).map((questions) => {
    const { model, introduction, earlier } = (questions[0] as Question).rule;
    const allCovered = [...new Set(questions.map(({ rule }) => rule.covered))];
    const slices = questions.flatMap(({ rule, due }) => rule.covered.readable.filter(({ file }) => due.has(file)));
    const overview = overviewText(introduction, allCovered, earlier !== undefined, mask);
    return { model, overview, questions, part: [...new Set(slices)] };
  });
  const byPrefix = groupBy(batches, ({ model, overview }) => [keyOf(model) + overview]);
  return [...byPrefix.values()].flatMap((alike) =>
    alike.map((batch) => ({
      ...batch,
      cachesDiff: alike.length > 1 || batch.questions.some(({ rule }) => expectsTools(rule)),
    })),
  );
}

/** Asks about all the rules in as few requests as hold them, and gives each rule's replies. */
export async function askAll(rules: Rule[], context: ReviewContext, ask: Ask): Promise<Map<Rule, RuleReply[]>> {
  const batches = planBatches(rules, context.mask);
  // With few parts at a time, all batches reach a part while it is in the prompt cache, and none uses up the budget.
  const partsAtOnce = Math.max(2, Math.floor(PARTS_AT_ONCE / batches.length));
  const sending = batches.map((batch) => sendBatch(batch, context.settings["max-diff-size"], partsAtOnce, ask));
  return groupBy((await Promise.all(sending)).flat(), ({ rule }) => [rule]);
}
