import { StringDecoder } from 'node:string_decoder';
import { plainLog } from '../log-text.js';

/** A board at the wrong baud rate may never send a line end. */
const LONGEST_LINE = 4096;

/** Splits a board's output into lines, without colours and without the passwords that some firmware logs. */
export class LogLines {
  readonly #decoder = new StringDecoder('utf8');
  #partial = '';

  push(chunk: Buffer): string[] {
    const lines = (this.#partial + this.#decoder.write(chunk)).split('\n');
    this.#partial = lines.pop() ?? '';
    return [...lines.map(clean), ...(this.#partial.length > LONGEST_LINE ? this.flush() : [])];
  }

  /** Returns the line that has no end yet, such as a prompt. */
  flush(): string[] {
    const line = clean(this.#partial);
    this.#partial = '';
    return line === '' ? [] : [line];
  }
}

function clean(line: string): string {
  return plainLog(line.replaceAll('\r', '').replaceAll('\t', '  '));
}
