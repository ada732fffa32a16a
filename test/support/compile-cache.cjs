// Starts the script that its first argument names. Compiling the bundle anew is a fifth of a short run.
// NODE_COMPILE_CACHE does the same from Node 22 on, and can replace this file once Node 20 is dropped.
const { existsSync, readFileSync, renameSync, writeFileSync } = require("node:fs");
const Module = require("node:module");
const { basename, dirname, join } = require("node:path");
const { Script } = require("node:vm");

const folder = process.env.AUTO_ENFORCER_COMPILED;

Module.prototype._compile = function compile(source, filename) {
  const kept = join(folder, basename(filename));
  const cachedData = existsSync(kept) ? readFileSync(kept) : undefined;
  const script = new Script(Module.wrap(source.replace(/^#!.*/, "")), { filename, cachedData });
  // At the exit, it also has the functions that were compiled on first use.
  if (!cachedData)
    process.on("exit", () => {
      writeFileSync(`${kept}.${process.pid}`, script.createCachedData());
      renameSync(`${kept}.${process.pid}`, kept);
    });
  const run = script.runInThisContext();
  return run.call(this.exports, this.exports, Module.createRequire(filename), this, filename, dirname(filename));
};

process.argv.splice(1, 1);
Module.runMain();
