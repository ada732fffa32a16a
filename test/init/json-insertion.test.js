import fc from "fast-check";
import { expect, test } from "vitest";
import { appendTo } from "../../src/init/json-insertion.ts";

test.each([
  ["{}\n", [], { a: 1 }, '{\n  "a": 1\n}\n'],
  ['{"b":[1]}', ["b"], [2], '{"b":[1,2]}'],
  [
    '\ufeff{\r\n\t"2": [1.0, 2],\r\n\t"1": "}"\r\n}',
    [],
    { a: 1 },
    '\ufeff{\r\n\t"2": [1.0, 2],\r\n\t"1": "}",\r\n\t"a": 1\r\n}',
  ],
  ['{\n    "x": {"b": []},\n    "b": []\n}', ["b"], [1], '{\n    "x": {"b": []},\n    "b": [\n        1\n    ]\n}'],
  ['{"b":[1],"\\u0062":[2]}', ["b"], [3], '{"b":[1],"\\u0062":[2,3]}'],
])("%j stays as it was written", (text, path, additions, expected) => {
  expect(appendTo(text, path, additions)).toBe(expected);
});

test("whatever else a file holds, the item lands in its list", () => {
  fc.assert(
    fc.property(fc.jsonValue(), fc.array(fc.jsonValue()), fc.constantFrom(0, 2, "\t"), (other, list, indent) => {
      const file = (Stop) => JSON.stringify({ other, hooks: { other, Stop, last: other } }, null, indent);
      expect(appendTo(file(list), ["hooks", "Stop"], [{ a: 1 }])).toBe(file([...list, { a: 1 }]));
    }),
  );
});
