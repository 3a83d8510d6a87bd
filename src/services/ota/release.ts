import { badInput } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { describeLocation, isUrl, resolveLocation } from '../../core/location.js';
import type { Installed, UpdateFile } from '../../drivers/capabilities/ota.js';
import { digest } from '../../formats/image/bytes.js';
import { looksLikeManifest, type Manifest, otaEntryFor, parseManifest } from '../../formats/manifest.js';
import { readLocation } from '../../protocols/download.js';
import type { Session } from '../../runtime/session.js';
import { createTask } from '../../runtime/task.js';
import { buildFirmware } from '../firmware/build.js';
import { isProfileName, readProfile } from '../firmware/profiles.js';
import type { BuildContext } from '../firmware/toolchain.js';
import { chooseChip } from './compatibility.js';
import { HOST, toUpdateFile } from './image.js';

/** What a SOURCE stands for: one image, or one for each of several chips. */
export interface Release {
  source: string;
  /** Set when the source is a manifest, whose name and version are known before any image is fetched. */
  manifest?: Manifest;
  fileFor(installed: Installed): Promise<UpdateFile>;
}

const releaseOf = (file: UpdateFile): Release => ({ source: file.source, fileFor: async () => file });

function releaseByChip(source: string, chips: string[], load: (chip: string) => Promise<UpdateFile>): Release {
  const loadOnce = once(load);
  return { source, fileFor: async (installed) => loadOnce(chooseChip(source, chips, installed)) };
}

function once<T>(load: (key: string) => Promise<T>): (key: string) => Promise<T> {
  const loaded = new Map<string, Promise<T>>();
  return (key) => {
    const value = loaded.get(key) ?? load(key);
    loaded.set(key, value);
    return value;
  };
}

/** The sources of one run. Each is fetched or built once, however many devices need it. */
export class Releases {
  /** Opens an image, a manifest, a bundled profile or an ESPHome YAML file. */
  readonly open = once((source) => this.#open(source));
  readonly #session: Session;
  readonly #options: Record<string, string>;
  readonly #context: BuildContext;

  /** `options` are for what is built. */
  constructor(session: Session, options: Record<string, string> = {}, context: BuildContext = session) {
    this.#session = session;
    this.#options = options;
    this.#context = context;
  }

  async manifest(location: string): Promise<Manifest> {
    const manifest = isProfileName(location) ? undefined : (await this.open(location)).manifest;
    if (manifest) return manifest;
    throw badInput(
      `${describeLocation(location)} is not a manifest.`,
      '`espctl ota manifest` writes one for an image.',
    );
  }

  async #open(location: string): Promise<Release> {
    if (isProfileName(location)) return this.#ofProfile(location);
    if (/\.ya?ml$/i.test(location) && !isUrl(location)) return releaseOf(await this.#build(location));
    if (location.trim() === '') throw badInput('The source is empty.', 'Is a shell variable unset?');
    if (Object.keys(this.#options).length > 0) {
      throw badInput('--set is for a profile or a YAML file.', 'See `espctl firmware list`.');
    }
    const source = describeLocation(location);
    const bytes = await this.#read(location);
    if (/\.json$/i.test(source) || looksLikeManifest(bytes))
      return this.#ofManifest(await parseManifest(bytes, location));
    return releaseOf(this.#toFile(bytes, location));
  }

  #ofManifest(manifest: Manifest): Release {
    const imageFor = async (chip: string): Promise<UpdateFile> => {
      const { location, md5 } = otaEntryFor(manifest, chip);
      const image = await this.#load(location, md5);
      if (image.chip && image.chip !== chip) {
        throw badInput(
          `${image.source} is for ${image.chip}, but its manifest lists it for ${chip}.`,
          'Fix the manifest.',
        );
      }
      return { ...image, name: manifest.name ?? image.name, version: manifest.version ?? image.version };
    };
    const withImages = manifest.builds.filter(({ ota, otaFault }) => ota ?? otaFault);
    const chips = new Set((withImages.length > 0 ? withImages : manifest.builds).map(({ chipFamily }) => chipFamily));
    return { ...releaseByChip(manifest.source, [...chips], imageFor), manifest };
  }

  #ofProfile(profile: string): Release {
    const imageFor = (chip: string): Promise<UpdateFile> => {
      if (chip !== HOST && Object.keys(this.#options).length === 0) {
        this.#session.ui.warn(
          `${profile} is built with its default options. Repeat any --set that the device was built with.`,
        );
      }
      return this.#build(profile, chip);
    };
    const chips = readProfile(profile).chips.map((chip) => chip.toUpperCase());
    return releaseByChip(profile, chips, imageFor);
  }

  async #build(source: string, chip?: string): Promise<UpdateFile> {
    const { otaImage, name, version } = await buildFirmware({ source, chip, options: this.#options }, this.#context);
    return { ...(await this.#load(otaImage)), source, name, version };
  }

  async #load(location: string, md5?: string): Promise<UpdateFile> {
    const bytes = await this.#read(location);
    const actual = md5 && digest('md5', bytes);
    if (actual === md5) return this.#toFile(bytes, location);
    throw badInput(
      `${describeLocation(location)} has the MD5 ${actual}, where its manifest says ${md5}.`,
      'The file is damaged, or the manifest is out of date.',
    );
  }

  #toFile(bytes: Buffer, location: string): UpdateFile {
    const sibling = once((name) => this.#load(resolveLocation(location, name)));
    return { ...toUpdateFile(bytes, describeLocation(location)), sibling };
  }

  #read(location: string): Promise<Buffer> {
    const task = createTask(this.#session, describeLocation(location), 30_000);
    return task.run((signal) => readLocation(location, LIMITS.imageBytes, task, signal));
  }
}
