type Row = Record<string, unknown>;

/** GitHub's own limit. */
const MOST_ROWS = 256;

export const UNSTABLE =
  /\b(nightly|beta|canary|head|miri|lowest|minimal|pypy\d*|jruby|truffleruby)\b|\d-(dev|min|ea)\b|"experimental":"true"/i;

function rowsIn(value: unknown): Row[] {
  return Array.isArray(value) ? value.filter((row) => typeof row === "object" && row !== null) : [];
}

function agrees(row: Row, other: Row, keys: string[]): boolean {
  return keys.every((key) => JSON.stringify(row[key]) === JSON.stringify(other[key]));
}

function versionOf(row: Row): string {
  const versions = Object.entries(row).filter(([key, value]) => !/shard|part/.test(key) && /^\d/.test(String(value)));
  return String(versions[0]?.[1] ?? "");
}

/** The combinations of a matrix, by GitHub's rules. Stable ones come first, and among those the newest version. */
export function rowsOf({ include, exclude, ...axes }: Row): Row[] {
  let product: Row[] = Object.keys(axes).length > 0 ? [{}] : [];
  for (const [key, values] of Object.entries(axes))
    product = product.flatMap((row) => [values].flat().map((value) => ({ ...row, [key]: value }))).slice(0, MOST_ROWS);
  const kept = product.filter((row) => !rowsIn(exclude).some((each) => agrees(row, each, Object.keys(each))));
  const added = rowsIn(include).filter((extra) => {
    const sharedAxes = Object.keys(extra).filter((key) => key in axes);
    const extended = kept.filter((row) => agrees(row, extra, sharedAxes));
    for (const row of extended) Object.assign(row, extra);
    return extended.length === 0;
  });
  const isUnstable = (row: Row): number => Number(UNSTABLE.test(JSON.stringify(row)));
  const rows = [...kept, ...added].toSorted(
    (one, other) =>
      isUnstable(one) - isUnstable(other) || versionOf(other).localeCompare(versionOf(one), "en", { numeric: true }),
  );
  return rows.length > 0 ? rows : [{}];
}
