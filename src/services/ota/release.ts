import { badInput } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { digest } from '../../formats/image/bytes.js';
import { looksLikeManifest, type Manifest, otaEntryFor, parseManifest } from '../../formats/manifest.js';
import { describeLocation, isUrl, readLocation } from '../../protocols/download.js';
import type { Session } from '../../runtime/session.js';
import { createTask } from '../../runtime/task.js';
import { buildFirmware } from '../firmware/build.js';
import { isProfileName, readProfile } from '../firmware/profiles.js';
import type { BuildContext } from '../firmware/toolchain.js';
import { HOST, toUpdateImage, type UpdateImage } from './image.js';

/** What a SOURCE stands for: one image, or one for each of several chips. */
export interface Release {
  source: string;
  chips: string[];
  /** Set when the source is a manifest, whose name and version hold before any image is fetched. */
  manifest?: Manifest;
  imageFor(chip: string): Promise<UpdateImage>;
}

function releaseOf(image: UpdateImage): Release {
  return { source: image.source, chips: [image.chip], imageFor: async () => image };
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
    throw badInput(`${describeLocation(location)} is no manifest.`, '`espctl ota manifest` writes one for an image.');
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
    return releaseOf(toUpdateImage(bytes, source));
  }

  #ofManifest(manifest: Manifest): Release {
    const imageFor = async (chip: string): Promise<UpdateImage> => {
      const { location, md5 } = otaEntryFor(manifest, chip);
      const source = describeLocation(location);
      const bytes = await this.#read(location);
      const actual = digest('md5', bytes);
      if (actual !== md5) {
        throw badInput(
          `${source} has the MD5 ${actual}, where its manifest says ${md5}.`,
          'The file is damaged, or the manifest is out of date.',
        );
      }
      const image = toUpdateImage(bytes, source);
      return { ...image, name: manifest.name ?? image.name, version: manifest.version ?? image.version };
    };
    const withImages = manifest.builds.filter(({ ota, otaFault }) => ota ?? otaFault);
    const chips = new Set((withImages.length > 0 ? withImages : manifest.builds).map(({ chipFamily }) => chipFamily));
    return { source: manifest.source, chips: [...chips], manifest, imageFor: once(imageFor) };
  }

  #ofProfile(profile: string): Release {
    const imageFor = (chip: string): Promise<UpdateImage> => {
      if (chip !== HOST && Object.keys(this.#options).length === 0) {
        this.#session.ui.warn(
          `${profile} is built with its default options. Repeat any --set that the device was built with.`,
        );
      }
      return this.#build(profile, chip);
    };
    const chips = readProfile(profile).chips.map((chip) => chip.toUpperCase());
    return { source: profile, chips, imageFor: once(imageFor) };
  }

  async #build(source: string, chip?: string): Promise<UpdateImage> {
    const { otaImage, name, version } = await buildFirmware({ source, chip, options: this.#options }, this.#context);
    return { ...toUpdateImage(await this.#read(otaImage), source), name, version };
  }

  #read(location: string): Promise<Buffer> {
    const task = createTask(this.#session, describeLocation(location), 30_000);
    return task.run((signal) => readLocation(location, LIMITS.imageBytes, task, signal));
  }
}
