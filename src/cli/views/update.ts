import type { Update } from '../../services/ota/update.js';

export function updateView({ from, version, build, image, fetchedFrom }: Update): string {
  const source = image?.source ?? fetchedFrom;
  if (!source) return `already has ${version ?? 'this image'}`;
  if (version === null) return `accepted ${source}`;
  return from === version ? `${version}${build ? `, built ${build}` : ''}` : `${from ?? 'unknown'} → ${version}`;
}
