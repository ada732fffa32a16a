const LINE_FEED = 10;

/**
 * Splits a byte stream into lines, without their line feeds, a batch for each chunk.
 * Only the first `longest` bytes of a line are kept, so memory does not depend on the input.
 */
export async function* splitLines(chunks: AsyncIterable<Buffer>, longest: number): AsyncGenerator<Buffer[]> {
  let pieces: Buffer[] = [];
  let size = 0;
  const keep = (piece: Buffer): void => {
    if (size < longest) pieces.push(piece.subarray(0, longest - size));
    size += piece.length;
  };
  for await (const chunk of chunks) {
    const lines: Buffer[] = [];
    let start = 0;
    for (let end = chunk.indexOf(LINE_FEED); end !== -1; end = chunk.indexOf(LINE_FEED, start)) {
      keep(chunk.subarray(start, end));
      lines.push(pieces.length === 1 && pieces[0] ? pieces[0] : Buffer.concat(pieces));
      pieces = [];
      size = 0;
      start = end + 1;
    }
    keep(chunk.subarray(start));
    yield lines;
  }
  if (size > 0) yield [Buffer.concat(pieces)];
}
