import { EspctlError } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';

const LF = 0x0a;
const CR = 0x0d;
const BOM = Buffer.from('\uFEFF');

/** Splits a stream into payloads, one a line. The bytes stay as they are, but for line ends and a leading BOM. */
export async function* linesOf(chunks: AsyncIterable<Buffer>, limit: number): AsyncGenerator<Buffer> {
  let pieces: Buffer[] = [];
  let size = 0;
  let number = 1;
  const hold = (piece: Buffer): void => {
    pieces.push(piece);
    size += piece.length;
    if (size > limit) throw new EspctlError('TOO_LARGE', `Line ${number} is over the limit of ${formatBytes(limit)}.`);
  };
  const take = (): Buffer => {
    const line = Buffer.concat(pieces);
    const start = number++ === 1 && BOM.equals(line.subarray(0, BOM.length)) ? BOM.length : 0;
    [pieces, size] = [[], 0];
    return line.subarray(start, line.at(-1) === CR ? -1 : undefined);
  };
  for await (const chunk of chunks) {
    let start = 0;
    for (let end = chunk.indexOf(LF); end >= 0; end = chunk.indexOf(LF, start)) {
      hold(chunk.subarray(start, end));
      start = end + 1;
      yield take();
    }
    hold(chunk.subarray(start));
  }
  if (size > 0) yield take();
}
