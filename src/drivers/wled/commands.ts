import { asArray, asNumber, asObject, asString, isObject, type JsonObject } from '../../core/json.js';
import { confirmed, type Effect, hazard, sent } from '../../core/outcome.js';
import { keepSecret } from '../../core/secrets.js';
import { listed } from '../../core/text.js';
import type { Commands } from '../capabilities/config.js';
import type { DeviceContext } from '../context.js';
import { coveredNote, expectApplied } from './compare.js';
import { asRequest, describeRequest, wledOf } from './device.js';
import { restart } from './restart.js';
import { coverOf, type Snapshot } from './snapshot.js';

/** WLED finds the keys of its older API anywhere in the text of `win`. */
const hasLegacyKey = ({ win }: JsonObject, key: string): boolean => asString(win)?.includes(key) ?? false;

/** Beside `psave`, `rb` is stored in the preset instead. */
const restarts = (command: JsonObject): boolean =>
  (Boolean(command.rb) && command.psave === undefined) || hasLegacyKey(command, 'RB');

/** WLED deletes a segment whose end is not after its start. */
function deletesSegment({ seg }: JsonObject, { state }: Snapshot): boolean {
  return (isObject(seg) ? [seg] : asArray(seg)).map(asObject).some((entry, position) => {
    const present = asArray(state.seg).find((one) => asObject(one).id === (entry.id ?? position));
    const { start, stop } = { ...asObject(present), ...entry };
    const followsLength = entry.stop === undefined && Boolean(entry.len);
    return !followsLength && typeof stop === 'number' && stop <= (asNumber(start) ?? 0);
  });
}

function effectsOf(command: JsonObject, before: Snapshot, force: boolean): Effect[] {
  const { psave, pdel, rmcpal, wifi } = command;
  const erasures = [
    (psave !== undefined || hasLegacyKey(command, 'PS=')) && 'overwrite a preset',
    pdel !== undefined && 'delete a preset',
    rmcpal !== undefined && 'delete a custom palette',
  ].filter((text) => text !== false);
  return [
    ...(restarts(command) ? [{ kind: 'restart', force } as const] : []),
    ...(erasures.length > 0 ? [{ kind: 'write' } as const] : []),
    ...erasures.flatMap(hazard),
    ...hazard(deletesSegment(command, before) ? 'delete a segment' : undefined),
    ...hazard(asObject(wifi).ap === undefined ? undefined : 'switch the access point'),
  ];
}

/** A command is a state object of WLED's JSON API. */
export function open(context: DeviceContext): Commands {
  const wled = context.shared(wledOf);
  return {
    async send({ words, parse, force }, signal) {
      const command = await parse(words);
      if (command.pin !== undefined) command.pin = keepSecret(String(command.pin));
      return {
        sends: [describeRequest(command)],
        effects: effectsOf(command, await wled.read(signal), force),
        async perform(signal) {
          const isRestart = restarts(command);
          if (isRestart) {
            await restart(wled.client, context, signal, asRequest(command));
            await context.checkIdentity({ again: true });
          }
          const after = await (isRestart ? wled.read(signal) : wled.send(command, signal));
          if (isRestart) return confirmed(after.state);
          const unreported = expectApplied(command, after);
          const cover = coverOf(after);
          if (cover) return sent(after.state, coveredNote(cover));
          if (unreported.length === 0) return confirmed(after.state);
          return sent(after.state, `WLED accepts any key, and its state cannot confirm ${listed(unreported)}.`);
        },
      };
    },
  };
}
