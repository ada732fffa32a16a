// Preloaded into each run. V8 would optimise the WebAssembly parser behind `fetch`, which costs a short run a third of
// its processor time. The flags are put back at once, because under any other flags Node rejects all cached code.

const FLAGS = ["wasm-lazy-compilation", "wasm-dynamic-tiering", "wasm-tier-up"];

WebAssembly.compile = async (bytes) => {
  const { setFlagsFromString } = require("node:v8");
  for (const flag of FLAGS) setFlagsFromString(`--no-${flag}`);
  try {
    return new WebAssembly.Module(bytes);
  } finally {
    for (const flag of FLAGS) setFlagsFromString(`--${flag}`);
  }
};
