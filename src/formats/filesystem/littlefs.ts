import { badInput } from '../../core/errors.js';
import { crc32, ERASED, roundUp, words } from '../image/bytes.js';
import { checkName, type VolumeFile, volumeFull } from './volume.js';

const TAG = {
  fileName: 0x001,
  folderName: 0x002,
  superblock: 0x0ff,
  folder: 0x200,
  inline: 0x201,
  skipList: 0x202,
  crc: 0x500,
  nextFolder: 0x600,
};
const NO_ID = 0x3ff;
const DISK_VERSION = 0x20000;
/** The ESP8266 core refuses, and then formats, a volume that allows longer names than it does. */
const NAME_MAX = 32;
const FILE_MAX = 0x7fffffff;
const ATTRIBUTE_MAX = 1022;
const PAGE_BYTES = 256;

type Entry = [type: number, id: number, data: Buffer];
type Tree = Map<string, Tree | Buffer>;

/** Writes a LittleFS 2.0 image of `size` bytes. */
export function buildLittleFs(files: readonly VolumeFile[], size: number, blockBytes: number): Buffer {
  const volume = new Volume(size, blockBytes);
  const geometry = words(DISK_VERSION, blockBytes, Math.floor(size / blockBytes), NAME_MAX, FILE_MAX, ATTRIBUTE_MAX);
  const superblock: Entry[] = [
    [TAG.superblock, 0, Buffer.from('littlefs')],
    [TAG.inline, 0, geometry],
  ];
  volume.writeFolder(toTree(files), volume.allocate(2), superblock);
  return volume.image;
}

function toTree(files: readonly VolumeFile[]): Tree {
  const root: Tree = new Map();
  for (const { path, content } of files) {
    const names = path.split('/');
    let folder = root;
    for (const name of names.slice(0, -1)) {
      if (!folder.has(name)) folder.set(name, new Map());
      folder = folder.get(name) as Tree;
    }
    folder.set(names.at(-1) ?? path, content);
  }
  return root;
}

class Volume {
  readonly image: Buffer;
  readonly #blockBytes: number;
  #nextBlock = 0;
  /** Every folder hangs in one chain from the root, along which the device finds the blocks that are in use. */
  #lastFolder: number | undefined;

  constructor(size: number, blockBytes: number) {
    this.image = Buffer.alloc(size, ERASED);
    this.#blockBytes = blockBytes;
  }

  allocate(blocks: number): number {
    this.#nextBlock += blocks;
    if (this.#nextBlock * this.#blockBytes > this.image.length) throw volumeFull(this.image.length);
    return this.#nextBlock - blocks;
  }

  /** A folder is a pair of blocks, of which the second stays erased. */
  writeFolder(tree: Tree, block: number, head: Entry[] = []): void {
    const named = [...tree].map(([name, node]) => ({ name: checkName(name, 'LittleFS'), node }));
    named.sort((one, other) => one.name.compare(other.name));
    const firstId = head.length > 0 ? 1 : 0;
    const entries = named.flatMap(({ name, node }, index) => this.#writeNode(name, node, firstId + index));
    if (this.#lastFolder !== undefined) entries.push([TAG.nextFolder, NO_ID, pairAt(this.#lastFolder)]);
    const commit = encodeCommit([...head, ...entries]);
    if (commit.length > this.#blockBytes) {
      throw badInput(`One folder holds ${tree.size} entries, which is too many.`, 'Spread them over several folders.');
    }
    commit.copy(this.image, block * this.#blockBytes);
    this.#lastFolder = block;
  }

  #writeNode(name: Buffer, node: Tree | Buffer, id: number): Entry[] {
    if (Buffer.isBuffer(node)) {
      const place: Entry =
        node.length === 0 ? [TAG.inline, id, node] : [TAG.skipList, id, words(this.#writeFile(node), node.length)];
      return [[TAG.fileName, id, name], place];
    }
    const block = this.allocate(2);
    this.writeFolder(node, block);
    return [
      [TAG.folderName, id, name],
      [TAG.folder, id, pairAt(block)],
    ];
  }

  /** Block n of a file starts with pointers to blocks n-1, n-2, n-4 …, one for each power of two that divides n. */
  #writeFile(content: Buffer): number {
    let block = 0;
    for (let index = 0, written = 0; written < content.length; index++) {
      block = this.allocate(1);
      const pointers: number[] = [];
      for (let step = 1; index > 0 && index % step === 0; step *= 2) pointers.push(block - step);
      const start = block * this.#blockBytes;
      const used = words(...pointers).copy(this.image, start);
      written += content.copy(this.image, start + used, written, written + this.#blockBytes - used);
    }
    return block;
  }
}

function pairAt(block: number): Buffer {
  return words(block, block + 1);
}

/** A revision count, then each tag (big-endian, and xor the one before) with its data, then a CRC up to a page's end. */
function encodeCommit(entries: Entry[]): Buffer {
  let previous = ~0;
  const encodeTag = (type: number, id: number, length: number): Buffer => {
    const tag = (type << 20) | (id << 10) | length;
    const stored = words((tag ^ previous) >>> 0).reverse();
    previous = tag;
    return stored;
  };
  const body = Buffer.concat([
    words(1),
    ...entries.flatMap(([type, id, data]) => [encodeTag(type, id, data.length), data]),
  ]);
  const end = roundUp(body.length + 8, PAGE_BYTES);
  const sealed = Buffer.concat([body, encodeTag(TAG.crc, NO_ID, end - body.length - 4)]);
  // LittleFS leaves out the CRC's last inversion.
  return Buffer.concat([sealed, words(~crc32(sealed) >>> 0), Buffer.alloc(end - sealed.length - 4, ERASED)]);
}
