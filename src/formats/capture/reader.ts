import { badInput, type EspctlError } from '../../core/errors.js';

const PCAP_MICROSECONDS = 0xa1b2c3d4;
const PCAP_NANOSECONDS = 0xa1b23c4d;
const PCAP_HEADER_BYTES = 24;
const PCAP_RECORD_BYTES = 16;

const SECTION_BLOCK = 0x0a0d0d0a;
const INTERFACE_BLOCK = 1;
const PACKET_BLOCK = 6;
const BYTE_ORDER_MARK = 0x1a2b3c4d;
const TIME_UNIT_OPTION = 9;
const EMPTY_BLOCK_BYTES = 12;
const EMPTY_INTERFACE_BYTES = 20;
const EMPTY_PACKET_BYTES = 32;

const RADIOTAP = 127;
const LINK_TYPE_NAMES: Record<number, string> = {
  1: 'an Ethernet capture',
  105: 'an 802.11 capture without radiotap headers',
  113: 'a Linux cooked capture',
  276: 'a Linux cooked capture',
};
const GZIP_MAGIC = 0x1f8b;
const LARGEST_RECORD_BYTES = 1 << 20;
const MOST_INTERFACES = 1024;
/** The end of the year 9999; a damaged timestamp must still make a valid date. */
const LATEST_TIME_MS = 253_402_300_799_000;

/** A radiotap packet of a capture. */
export interface Packet {
  /** In milliseconds since the epoch. */
  at: number;
  bytes: Buffer;
  /** Larger than `bytes` when the capture had a snap length. */
  originalLength: number;
}

interface Interface {
  linkType: number;
  ticksPerMs: number;
}

/** Reads pcap and pcapng, in either byte order, from bytes that arrive in pieces of any size. */
export class CaptureReader {
  /** Set once a record makes no sense. Nothing after it can be trusted, so nothing more is read. */
  isDamaged = false;
  readonly #name: string;
  #buffer: Buffer = Buffer.alloc(0);
  #at = 0;
  #format: 'pcap' | 'pcapng' | undefined;
  #isBigEndian = false;
  #interfaces: Interface[] = [];
  #packets: Packet[] = [];

  /** `name` is what errors call the capture. */
  constructor(name: string) {
    this.#name = name;
  }

  /** Returns the packets that this piece completes. Throws for what is no capture, or one without signal strength. */
  feed(piece: Buffer): Packet[] {
    this.#buffer = this.#available === 0 ? piece : Buffer.concat([this.#buffer.subarray(this.#at), piece]);
    this.#at = 0;
    this.#packets = [];
    while (!this.isDamaged && this.#available >= EMPTY_BLOCK_BYTES) {
      const length = this.#readRecord();
      if (length === 0) break;
      this.#at += length;
    }
    return this.#packets;
  }

  /** Call it at the end of the input. Says whether that came in the middle of a record. */
  finish(): { isCut: boolean } {
    if (this.#format === undefined) throw this.#notACapture();
    const [first] = this.#interfaces;
    if (first && !this.#hasRadiotap) throw this.#noSignal(first.linkType);
    return { isCut: this.#available > 0 };
  }

  get #available(): number {
    return this.#buffer.length - this.#at;
  }

  get #hasRadiotap(): boolean {
    return this.#interfaces.some(({ linkType }) => linkType === RADIOTAP);
  }

  /** Reads the record at the cursor and returns its length, or 0 when it is not whole or not valid. */
  #readRecord(): number {
    if (this.#format === undefined && this.#word(0) === SECTION_BLOCK) this.#format = 'pcapng';
    if (this.#format === 'pcapng') return this.#readBlock();
    return this.#format === 'pcap' ? this.#readPcapRecord() : this.#readPcapHeader();
  }

  #readPcapHeader(): number {
    this.#isBigEndian = this.#buffer[this.#at] === PCAP_MICROSECONDS >>> 24;
    const magic = this.#word(0);
    if (magic !== PCAP_MICROSECONDS && magic !== PCAP_NANOSECONDS) throw this.#notACapture();
    if (this.#available < PCAP_HEADER_BYTES) return 0;
    const linkType = this.#word(20) & 0xffff;
    if (linkType !== RADIOTAP) throw this.#noSignal(linkType);
    this.#interfaces = [{ linkType, ticksPerMs: magic === PCAP_NANOSECONDS ? 1e6 : 1e3 }];
    this.#format = 'pcap';
    return PCAP_HEADER_BYTES;
  }

  #readPcapRecord(): number {
    const stored = this.#word(8);
    const [source] = this.#interfaces;
    if (!source || stored > LARGEST_RECORD_BYTES) return this.#damage();
    if (this.#available < PCAP_RECORD_BYTES + stored) return 0;
    const at = this.#word(0) * 1000 + this.#word(4) / source.ticksPerMs;
    this.#packets.push({ at, bytes: this.#slice(PCAP_RECORD_BYTES, stored), originalLength: this.#word(12) });
    return PCAP_RECORD_BYTES + stored;
  }

  #readBlock(): number {
    const type = this.#word(0);
    if (type === SECTION_BLOCK) {
      this.#isBigEndian = this.#buffer[this.#at + 8] === BYTE_ORDER_MARK >>> 24;
      if (this.#word(8) !== BYTE_ORDER_MARK) return this.#damage();
      this.#interfaces = [];
    }
    const length = this.#word(4);
    if (length < EMPTY_BLOCK_BYTES || length > LARGEST_RECORD_BYTES || length % 4 !== 0) return this.#damage();
    if (this.#available < length) return 0;
    if (type === INTERFACE_BLOCK) return this.#readInterfaceBlock(length);
    return type === PACKET_BLOCK ? this.#readPacketBlock(length) : length;
  }

  #readInterfaceBlock(length: number): number {
    if (length < EMPTY_INTERFACE_BYTES || this.#interfaces.length === MOST_INTERFACES) return this.#damage();
    let ticksPerMs = 1e3;
    for (let at = 16; at + 8 < length; at += 4 + Math.ceil(this.#halfWord(at + 2) / 4) * 4) {
      if (this.#halfWord(at) !== TIME_UNIT_OPTION) continue;
      const unit = this.#buffer.readUInt8(this.#at + at + 4);
      ticksPerMs = (unit & 0x80 ? 2 : 10) ** (unit & 0x7f) / 1000;
    }
    this.#interfaces.push({ linkType: this.#halfWord(8), ticksPerMs });
    return length;
  }

  #readPacketBlock(length: number): number {
    const source = length < EMPTY_PACKET_BYTES ? undefined : this.#interfaces[this.#word(8)];
    if (!source || this.#word(20) > length - EMPTY_PACKET_BYTES) return this.#damage();
    if (source.linkType === RADIOTAP) {
      const at = Math.min(LATEST_TIME_MS, (this.#word(12) * 2 ** 32 + this.#word(16)) / source.ticksPerMs);
      this.#packets.push({ at, bytes: this.#slice(28, this.#word(20)), originalLength: this.#word(24) });
    } else if (!this.#hasRadiotap) throw this.#noSignal(source.linkType);
    return length;
  }

  #word(offset: number): number {
    const at = this.#at + offset;
    return this.#isBigEndian ? this.#buffer.readUInt32BE(at) : this.#buffer.readUInt32LE(at);
  }

  #halfWord(offset: number): number {
    const at = this.#at + offset;
    return this.#isBigEndian ? this.#buffer.readUInt16BE(at) : this.#buffer.readUInt16LE(at);
  }

  #slice(offset: number, length: number): Buffer {
    return this.#buffer.subarray(this.#at + offset, this.#at + offset + length);
  }

  #damage(): 0 {
    this.isDamaged = true;
    return 0;
  }

  #notACapture(): EspctlError {
    if (this.#available >= 2 && this.#buffer.readUInt16BE(this.#at) === GZIP_MAGIC) {
      return badInput(`${this.#name} is compressed.`, 'Unpack it on the way: gunzip -c FILE | espctl … --pcap -');
    }
    const fault = this.#available === 0 ? 'is empty' : 'is not a pcap or pcapng capture';
    return badInput(`${this.#name} ${fault}.`, 'Make one with: tcpdump -I -i INTERFACE -w FILE');
  }

  #noSignal(linkType: number): EspctlError {
    const what = LINK_TYPE_NAMES[linkType] ?? `a capture of link type ${linkType}`;
    return badInput(
      `${this.#name} is ${what}, which holds no signal strength.`,
      'Capture in monitor mode, with radiotap headers: tcpdump -I -y IEEE802_11_RADIO -i INTERFACE -w FILE',
    );
  }
}
