import { toEspctlError } from '../../core/errors.js';
import { type BuildId, buildIdIn, codeAddressesIn, endsCrashReport, isRestartBanner } from '../../formats/crash-log.js';
import { addr2line, type CrashFrame } from './addr2line.js';
import { type Elf, findKeptElf, isElfOf } from './elf.js';

/** A stack dump has hundreds of words. The first ones are nearest to the crash. */
const MOST_ADDRESSES = 64;

export interface DecoderOptions {
  env: NodeJS.ProcessEnv;
  warn(text: string): void;
  /** From `--elf`. Without it, the ELF files that espctl has kept are searched. */
  elf?: Elf;
  /** Finds out which build runs, for a log that has not said so. */
  askBuild?(): Promise<BuildId>;
}

/** Collects the addresses of one board's crash reports, and decodes them with the ELF file of the same build. */
export class CrashDecoder {
  readonly #options: DecoderOptions;
  readonly #warned = new Set<string>();
  #build: BuildId = {};
  #addresses: string[] = [];
  /** Those of a crash whose build was not known. The log may still name it, in the boot that follows the crash. */
  #undecoded: string[] = [];
  #bootsSinceCrash = 0;

  constructor(options: DecoderOptions) {
    this.#options = options;
  }

  /** Whether a report has begun. If it does not end by itself, call `flush`. */
  get isCollecting(): boolean {
    return this.#addresses.length > 0;
  }

  /** Reads a line. ESP-IDF names the build only after the addresses, so the frames come when the report ends. */
  async read(line: string): Promise<CrashFrame[]> {
    if (isRestartBanner(line)) return this.#restart();
    const build = buildIdIn(line);
    this.#build = { ...this.#build, ...build };
    this.#addresses.push(...(codeAddressesIn(line) ?? []).slice(0, MOST_ADDRESSES - this.#addresses.length));
    if (build && !this.isCollecting) this.#addresses = this.#undecoded.splice(0);
    return build || endsCrashReport(line) ? this.flush() : [];
  }

  /** The log was interrupted, and the board may have been flashed meanwhile. */
  async lose(): Promise<CrashFrame[]> {
    const frames = await this.#restart();
    this.#undecoded = [];
    return frames;
  }

  /** After a restart the board may run another build. */
  async #restart(): Promise<CrashFrame[]> {
    const frames = await this.flush();
    this.#build = {};
    if (++this.#bootsSinceCrash > 1) this.#undecoded = [];
    return frames;
  }

  /** Decodes what has been collected. A failure is a warning, since the log itself goes on. */
  async flush(): Promise<CrashFrame[]> {
    const addresses = this.#addresses.splice(0);
    if (addresses.length === 0) return [];
    const { env, elf: given, askBuild } = this.#options;
    const isKnown = (): boolean => Boolean(this.#build.elfSha256 ?? this.#build.builtAt);
    if (!isKnown() && askBuild) this.#build = await askBuild().catch(() => ({}));
    const elf = given ?? findKeptElf(this.#build, env);
    this.#undecoded = !elf && !isKnown() ? addresses : [];
    this.#bootsSinceCrash = 0;
    if (!elf) return this.#skip('espctl has no ELF file for this build. Name it with --elf.');
    if (isElfOf(elf, this.#build) === false)
      return this.#skip(`${elf.path} is from another build than the one that runs.`);
    return addr2line(elf.path, addresses, env).catch((error: unknown) => {
      const { message, hint } = toEspctlError(error);
      return this.#skip(`${message} ${hint}`);
    });
  }

  #skip(reason: string): [] {
    if (!this.#warned.has(reason)) this.#options.warn(`The crash was not decoded: ${reason}`);
    this.#warned.add(reason);
    return [];
  }
}
