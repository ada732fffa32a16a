import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { openStore } from "../../src/system/store.ts";
import { scratch } from "../support/repo.js";

test("stores that share a folder are pruned each by itself", () => {
  const folder = scratch();
  const [few, other] = ["few", "other"].map((name) => openStore({ folder, name, mostEntries: 3 }));
  other.write("../key", { count: 1 });
  for (let index = 0; index < 10; index++) few.write(index, index);
  expect(readdirSync(folder)).toHaveLength(4);
  expect(other.read("../key")).toEqual({ count: 1 });
});

test("an entry that was edited, or signed with another secret, is a miss", () => {
  const options = { folder: scratch(), name: "review", mostEntries: 3, secret: "ours" };
  openStore(options).write("key", "FAIL");
  expect(openStore({ ...options, secret: "theirs" }).read("key")).toBeUndefined();
  const path = join(options.folder, readdirSync(options.folder)[0]);
  writeFileSync(path, readFileSync(path, "utf8").replace("FAIL", "PASS"));
  expect(openStore(options).read("key")).toBeUndefined();
});

test("a folder that cannot be used is reported once, or else thrown", () => {
  const options = { folder: join(scratch(), "file"), name: "base", mostEntries: 3 };
  writeFileSync(options.folder, "");
  const onError = vi.fn();
  const store = openStore({ ...options, onError });
  for (const key of [1, 2]) store.write(key, key);
  expect(onError).toHaveBeenCalledOnce();
  expect(() => openStore(options).write(1, 1)).toThrow("Cannot write");
});
