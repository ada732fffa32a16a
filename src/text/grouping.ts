/** A Map or a WeakMap. */
interface AnyMap<Key, Value> {
  has(key: Key): boolean;
  get(key: Key): Value | undefined;
  set(key: Key, value: Value): unknown;
}

/** Like Map's getOrInsertComputed, which Node 20 lacks. */
export function getOrInsert<Key, Value>(map: AnyMap<Key, Value>, key: Key, make: () => Value): Value {
  if (!map.has(key)) map.set(key, make());
  return map.get(key) as Value;
}

/** Like Map.groupBy, which Node 20 lacks, but an item may go into several groups. */
export function groupBy<Item, Key>(items: Item[], keysOf: (item: Item) => Key[]): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) for (const key of keysOf(item)) getOrInsert(groups, key, (): Item[] => []).push(item);
  return groups;
}

/** Makes a function that says how many times it has been given a key, this time included. */
export function createCounter(): (key: string) => number {
  const totals = new Map<string, number>();
  return (key) => {
    const total = (totals.get(key) ?? 0) + 1;
    totals.set(key, total);
    return total;
  };
}

/** Plain values, less those that equal an earlier one. */
export function distinct<Item>(items: Item[]): Item[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}

/** Makes a function that takes one copy of a key out of `stock`, and says whether there was one left. */
export function createStock(stock: string[]): (key: string) => boolean {
  const left = new Map<string, number>();
  for (const key of stock) left.set(key, (left.get(key) ?? 0) + 1);
  return (key) => {
    const copies = left.get(key) ?? 0;
    left.set(key, copies - 1);
    return copies > 0;
  };
}
