// `node short-run.cjs SCRIPT ARGS` is `node SCRIPT ARGS`, in less processor time. It is no --require, because Node would
// then read the working directory's package.json, which some tests break.
const { runMain } = require("node:module");

const FLAGS = ["wasm-lazy-compilation", "wasm-dynamic-tiering", "wasm-tier-up"];

// V8 would optimise the WebAssembly parser behind `fetch`, which costs a short run a third of its time. The flags are
// put back at once, because under any other flags Node rejects all cached code.
WebAssembly.compile = async (bytes) => {
  const { setFlagsFromString } = require("node:v8");
  for (const flag of FLAGS) setFlagsFromString(`--no-${flag}`);
  try {
    return new WebAssembly.Module(bytes);
  } finally {
    for (const flag of FLAGS) setFlagsFromString(`--${flag}`);
  }
};

// The action starts as often here as the CLI does, so it gets the CLI's cache of compiled code too.
require("../../dist/compile-cache.js");

process.argv.splice(1, 1);
runMain();
