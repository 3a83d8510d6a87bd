import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { fields, table } from '../../cli/table.js';
import { formatBytes } from '../../core/limits.js';
import { hex } from '../../formats/image/bytes.js';
import { formatRevision } from '../../formats/image/chips.js';
import type { Image } from '../../formats/image/image.js';
import { inspectImage } from '../../services/image/image.js';

export default class ImageInfo extends BaseCommand<typeof ImageInfo> {
  static override summary = 'Check a firmware image, and say what it is.';
  static override description = 'It reads ESP32-family and ESP8266 images. A truncated or corrupt one exits 2.';
  static override examples = ['espctl image info firmware.bin', 'espctl image info firmware.factory.bin --json'];
  static override args = { file: Args.string({ description: 'The image; - for stdin.', required: true }) };

  protected async execute(): Promise<void> {
    this.out.data(await inspectImage(this.args.file, this.session.signal), view);
  }
}

function view(image: Image): string {
  const summary = fields({
    type: image.gzip ? `${image.type} (gzipped)` : image.type,
    chip: image.minRevision ? `${image.chip}, ${formatRevision(image.minRevision)} or later` : image.chip,
    project: image.project,
    version: image.version,
    built: image.built,
    'ESP-IDF': image.idfVersion,
    flash: image.flashSize && `${formatBytes(image.flashSize)}, ${image.flashMode ?? 'unknown mode'}`,
    offset: image.flashOffset === undefined ? 'an app partition' : hex(image.flashOffset),
    size: `${image.size} bytes`,
    md5: image.md5,
    sha256: image.sha256,
  });
  if (!image.partitions) return summary;
  const rows = image.partitions.map(({ label, type, subtype, offset, size, flags }) => [
    label,
    type,
    subtype,
    hex(offset),
    formatBytes(size),
    flags.join(','),
  ]);
  return `${summary}\n\n${table(['partition', 'type', 'subtype', 'offset', 'size', 'flags'], rows)}`;
}
