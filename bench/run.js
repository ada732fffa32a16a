// Measures the bundle against its targets. `npm run bench -- review` runs one group.
import { rmSync } from "node:fs";
import { cpus } from "node:os";
import setup from "../test/support/global-setup.js";
import { comparison } from "./base-comparison.js";
import { hook } from "./hook.js";
import { replay } from "./replay.js";
import { review } from "./review.js";
import { scale } from "./scale.js";
import { startup } from "./startup.js";

const GROUPS = { review, startup, hook, scale, comparison, replay };
const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS);
const unknown = wanted.find((name) => !GROUPS[name]);
if (unknown) throw new Error(`There is no group "${unknown}". Use ${Object.keys(GROUPS).join(", ")}.`);

// The tests leave a fuller cache of compiled code than a user's first run would.
rmSync(new URL("../node_modules/.cache/auto-enforcer", import.meta.url), { recursive: true, force: true });

const tidy = setup();
console.log(`Node ${process.version}, ${process.platform}, ${cpus().length} x ${cpus()[0].model}\n`);
console.log("| Work | Measured | Target |\n| --- | --- | --- |");
try {
  for (const name of wanted) {
    for await (const [work, measured, target, isMet] of GROUPS[name]()) {
      console.log(`| ${work} | ${measured} | ${target}${isMet ? "" : " (MISSED)"} |`);
      if (!isMet) process.exitCode = 1;
    }
  }
} finally {
  await tidy();
}
