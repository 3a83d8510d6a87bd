import { explainTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { Reading } from '../capabilities/entities.js';
import type { NodeEntity, Transport } from './transport.js';

/** Waits until an entity reports what was ordered. ESPHome refuses nothing aloud, so silence is all that a refusal is. */
export function confirm(
  transport: Transport,
  entity: NodeEntity,
  isDone: (reading: Reading) => boolean,
  signal: AbortSignal,
): Promise<Reading> {
  return explainTimeout(transport.until(entity, isDone, signal), () =>
    transport.isSilent?.()
      ? new EspctlError('TIMEOUT', `"${entity.name}" was told, and the device has not answered since.`, {
          hint: 'Check its power and its network, or allow more time with --timeout.',
        })
      : new EspctlError('NOT_CONFIRMED', `"${entity.name}" was told, but did not report the change.`, {
          hint: `ESPHome gives its reason only in its log${'code' in entity.accepts ? ', and may want a --code' : ''}: see \`espctl logs\`.`,
        }),
  );
}
