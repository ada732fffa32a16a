import { total } from "./src/basket.mjs";

const actual = total([{ cents: 1000 }]);
if (actual !== 1200) {
  console.error(`check.mjs:3: the total is ${actual}, and should be 1200`);
  process.exitCode = 1;
}
