import { ERASED, words } from '../image/bytes.js';
import { checkName, type VolumeFile, volumeFull } from './volume.js';

const BLOCK_BYTES = 4096;
const PAGE_BYTES = 256;
const PAGES_PER_BLOCK = BLOCK_BYTES / PAGE_BYTES;
const MAGIC = 0x0529;
const MAGIC_OFFSET = 252;
/** SPIFFS cannot collect garbage, and so cannot write, with fewer free blocks. */
const SPARE_BLOCKS = 2;

const INDEX_ID = 0x8000;
const INDEX_FLAGS = 0xf8;
const DATA_FLAGS = 0xfc;
const PAGE_HEADER_BYTES = 5;
const DATA_BYTES = PAGE_BYTES - PAGE_HEADER_BYTES;
const INDEX_HEADER_BYTES = 8;
const TYPE_FILE = 1;
const NAME_BYTES = 32;
const META_BYTES = 4;

/** Writes a SPIFFS image of `size` bytes, as ESP-IDF and the ESP32 Arduino core configure it. */
export function buildSpiffs(files: readonly VolumeFile[], size: number): Buffer {
  const volume = new Volume(size);
  for (const [index, file] of files.entries()) volume.writeFile(index + 1, file);
  return volume.image;
}

class Volume {
  readonly image: Buffer;
  readonly #blocks: number;
  #lastPage = 0;

  constructor(size: number) {
    this.image = Buffer.alloc(size, ERASED);
    this.#blocks = Math.floor(size / BLOCK_BYTES);
    for (let block = 0; block < this.#blocks; block++) {
      // The upper half is the block's erase count.
      this.image.writeUInt32LE(MAGIC ^ PAGE_BYTES ^ (this.#blocks - block), block * BLOCK_BYTES + MAGIC_OFFSET);
    }
  }

  /** A file is index pages that list its data pages. The first index page also holds its size and name. */
  writeFile(id: number, { path, content }: VolumeFile): void {
    const name = Buffer.concat([checkName(`/${path}`, 'SPIFFS')], NAME_BYTES);
    const header = Buffer.concat([words(content.length), Buffer.of(TYPE_FILE), name]);
    let indexSpan = 0;
    let room = this.#newIndex(id, indexSpan++);
    room = room.subarray(header.copy(room) + META_BYTES);
    for (let span = 0; span * DATA_BYTES < content.length; span++) {
      if (room.length < 2) room = this.#newIndex(id, indexSpan++);
      content.copy(this.#newPage(id, span, DATA_FLAGS), PAGE_HEADER_BYTES, span * DATA_BYTES);
      room = room.subarray(room.writeUInt16LE(this.#lastPage));
    }
  }

  #newIndex(id: number, span: number): Buffer {
    const page = this.#newPage(INDEX_ID | id, span, INDEX_FLAGS);
    return page.fill(0, PAGE_HEADER_BYTES, INDEX_HEADER_BYTES).subarray(INDEX_HEADER_BYTES);
  }

  /** The first page of each block lists the owners of its other pages. */
  #newPage(id: number, span: number, flags: number): Buffer {
    if (++this.#lastPage % PAGES_PER_BLOCK === 0) this.#lastPage++;
    const block = Math.floor(this.#lastPage / PAGES_PER_BLOCK);
    if (block >= this.#blocks - SPARE_BLOCKS) throw volumeFull(this.image.length);
    this.image.writeUInt16LE(id, block * BLOCK_BYTES + ((this.#lastPage % PAGES_PER_BLOCK) - 1) * 2);
    const page = this.image.subarray(this.#lastPage * PAGE_BYTES, (this.#lastPage + 1) * PAGE_BYTES);
    page.writeUInt16LE(id, 0);
    page.writeUInt16LE(span, 2);
    page.writeUInt8(flags, 4);
    return page;
  }
}
