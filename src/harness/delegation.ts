import { groupBy } from "../grouping.ts";
import { listOf } from "../text/phrases.ts";

/** Says what is wrong with each workflow, once for those that share a fault. */
export function describeWorkflowFaults(faults: { path: string; fault: string }[]): string {
  const described = [...groupBy(faults, ({ fault }) => [fault])].map(([shared, alike]) => {
    const [first, ...others] = alike.map(({ path }) => path);
    const names = others.map((path) => path.replace(/.*\//, ""));
    return `${first} ${shared}${others.length > 0 ? ` (likewise ${listOf(names)})` : ""}`;
  });
  return described.join("; ");
}
