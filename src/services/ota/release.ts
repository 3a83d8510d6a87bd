import { existsSync } from 'node:fs';
import { oneAtATime } from '../../core/async.js';
import { isAdopted } from '../../core/device.js';
import { badInput, hasCode } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { describeLocation, resolveLocation } from '../../core/location.js';
import type { Installed, UpdateFile } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import { digest } from '../../formats/image/bytes.js';
import { looksLikeManifest, type Manifest, otaEntryFor, parseManifest } from '../../formats/manifest.js';
import { readLocation } from '../../protocols/download.js';
import type { Session } from '../../runtime/session.js';
import { createTask } from '../../runtime/task.js';
import { type BuildInputs, type BuildRecord, readBuilds } from '../../store/builds.js';
import { cachedNode, loadFile, requireNode } from '../esphome-folder/loader.js';
import type { YamlNode } from '../esphome-folder/node.js';
import { isYamlPath } from '../esphome-folder/paths.js';
import { buildFirmware, fingerprint } from '../firmware/build.js';
import { isProfileName, readProfile } from '../firmware/profiles.js';
import { toRecipe } from '../firmware/recipe.js';
import { type BuildContext, pinnedEsphome } from '../firmware/toolchain.js';
import { withOptions } from './changes.js';
import { chooseChip } from './compatibility.js';
import { HOST, toUpdateFile } from './image.js';
import { notesOf, rememberedManifest } from './notes.js';

/** A YAML file or a bundled profile. */
export interface BuiltSource {
  /** The profile's name, or the file's absolute path. */
  location: string;
  options: Options;
  inputs: BuildInputs;
  node?: YamlNode;
}

type Options = Record<string, string>;

/** What a SOURCE stands for: one image, or one for each of several chips. */
export interface Release {
  source: string;
  /** Set when the source is a manifest, whose name and version are known before any image is fetched. */
  manifest?: Manifest;
  /** Set when espctl builds it. All of this is known before the build. */
  built?: BuiltSource;
  /** Set for an image that a device has run before. */
  record?: BuildRecord;
  fileFor(installed: Installed): Promise<UpdateFile>;
}

export function sourceOf(node: YamlNode, options: Options): BuiltSource {
  return { location: node.file, options, inputs: withOptions(node.inputs, options), node };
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
  readonly #openOnce = once((key) => this.#open(...(JSON.parse(key) as [string, Options])));
  /** One build already uses every processor. */
  readonly #inTurn = oneAtATime();
  readonly #session: Session;
  readonly #options: Options;
  readonly #context: BuildContext;

  /** `options` are for what is built. */
  constructor(session: Session, options: Options = {}, context: BuildContext = session) {
    this.#session = session;
    this.#options = options;
    this.#context = context;
  }

  /** Opens an image, a manifest, a bundled profile or an ESPHome YAML file. Builds nothing. */
  open(location: string, options: Options = {}): Promise<Release> {
    return this.#openOnce(JSON.stringify([location, { ...options, ...this.#options }]));
  }

  /** Opens the source that a device remembers, if it has one. */
  async remembered(context: DeviceContext): Promise<Release | undefined> {
    const { device } = context;
    const { source } = notesOf(device);
    if (source === undefined || !isAdopted(device)) {
      const manifest = rememberedManifest(context);
      return manifest === undefined ? undefined : this.open(manifest);
    }
    if (isYamlPath(source) && !existsSync(source)) {
      throw badInput(`Its YAML file ${source} is gone.`, 'If it has moved, run `espctl adopt` on its new place.');
    }
    return this.open(source, readBuilds(this.#session.store.home, device).options[source]);
  }

  /** The YAML file or profile that a device remembers, if it is known without starting ESPHome. */
  async rememberedWithoutLoading({ device }: DeviceContext): Promise<BuiltSource | undefined> {
    const { source } = notesOf(device);
    if (source === undefined || !isAdopted(device)) return undefined;
    const options = readBuilds(this.#session.store.home, device).options[source] ?? {};
    if (!isYamlPath(source)) return (await this.open(source, options)).built;
    const node = cachedNode(source, options, this.#context.env);
    return node && sourceOf(node, options);
  }

  async manifest(location: string): Promise<Manifest> {
    const manifest = isProfileName(location) ? undefined : (await this.open(location)).manifest;
    if (manifest) return manifest;
    throw badInput(
      `${describeLocation(location)} is not a manifest.`,
      '`espctl ota manifest` writes one for an image.',
    );
  }

  async #open(location: string, options: Options): Promise<Release> {
    if (isProfileName(location)) return this.#ofProfile(location, options);
    if (isYamlPath(location)) return this.#ofYaml(location, options);
    if (location.trim() === '') throw badInput('The source is empty.', 'Is a shell variable unset?');
    if (Object.keys(options).length > 0) {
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

  async #ofYaml(source: string, options: Options): Promise<Release> {
    const build = once(() => this.#build(source, options));
    const fileFor = (): Promise<UpdateFile> => build(source);
    try {
      const node = requireNode(await loadFile(source, options, this.#context), source);
      return { source, fileFor, built: sourceOf(node, options) };
    } catch (error) {
      // ESPCTL_ESPHOME may name a wrapper, such as one around a container. That can still build.
      if (!hasCode(error, 'TOOL_MISSING') || !this.#context.env.ESPCTL_ESPHOME) throw error;
      this.#session.ui.warn(`${error.message} So it cannot tell which node ${source} is for, or whether it changed.`);
      return { source, fileFor };
    }
  }

  #ofProfile(profile: string, options: Options): Release {
    const imageFor = (chip: string): Promise<UpdateFile> => {
      if (chip !== HOST && Object.keys(options).length === 0) {
        this.#session.ui.warn(
          `${profile} is built with its default options. Repeat any --set that the device was built with.`,
        );
      }
      return this.#build(profile, options, chip);
    };
    const hash = fingerprint({ ...toRecipe({ source: profile, options }), options: {} });
    const inputs = withOptions(
      { esphome: pinnedEsphome(), digest: hash, parts: { [`profile:${profile}`]: hash } },
      options,
    );
    const chips = readProfile(profile).chips.map((chip) => chip.toUpperCase());
    return { ...releaseByChip(profile, chips, imageFor), built: { location: profile, options, inputs } };
  }

  async #build(source: string, options: Options, chip?: string): Promise<UpdateFile> {
    const { otaImage, name, version } = await this.#inTurn(() =>
      buildFirmware({ source, chip, options }, this.#context),
    );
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
