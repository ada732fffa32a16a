// Adds to a JSON text, and leaves all that it has as it was written. Parsing and printing it again would reorder
// keys that are numbers, round long numbers and unfold short lists.

/** An object or a list, by the offsets of its brackets. */
interface Container {
  open: number;
  close: number;
  members: Map<string, Container>;
}

/** The outermost container of a valid JSON object. */
function outline(text: string): Container {
  const top: Container = { open: 0, close: 0, members: new Map() };
  const open = [top];
  let key = '""';
  for (const { 0: token, index } of text.matchAll(/"(?:[^"\\]+|\\.)*"|[{}[\]]/g)) {
    if (token.startsWith('"')) key = token;
    else if ("{[".includes(token)) {
      const inner: Container = { open: index, close: index, members: new Map() };
      open.at(-1)?.members.set(JSON.parse(key), inner);
      open.push(inner);
    } else Object.assign(open.pop() ?? top, { close: index });
  }
  return top.members.get("") ?? top;
}

/** Adds the members of an object, or the items of a list, to the end of the container that `path` leads to. */
export function appendTo(text: string, path: string[], additions: object): string {
  const { open, close } = path.reduce((outer, key) => outer.members.get(key) ?? outer, outline(text));
  const filled = text.slice(0, close).trimEnd();
  const isEmpty = filled.length === open + 1;
  const newline = text.includes("\r\n") ? "\r\n" : "\n";
  const isOneLine = !text.trim().includes("\n") && !(isEmpty && path.length === 0);
  if (isOneLine)
    return `${filled}${isEmpty ? "" : ","}${JSON.stringify(additions).slice(1, -1)}${text.slice(filled.length)}`;

  const step = /\n([ \t]+)"/.exec(text)?.[1] ?? "  ";
  const margin = /^[ \t]*/.exec(text.slice(text.lastIndexOf("\n", open) + 1))?.[0] ?? "";
  const lines = JSON.stringify(additions, null, step).split("\n").slice(1, -1);
  const added = lines.map((line) => `${newline}${margin}${line}`).join("");
  const gap = text.slice(filled.length, close);
  return `${filled}${isEmpty ? "" : ","}${added}${gap.includes("\n") ? gap : newline + margin}${text.slice(close)}`;
}
