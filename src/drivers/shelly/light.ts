import { latestOnly } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { confirmed, unchanged } from '../../core/outcome.js';
import type { Light, Lights } from '../capabilities/light.js';
import type { DeviceContext } from '../context.js';
import { SavedReply } from '../identity.js';
import { sendAll, textsOf } from './api.js';
import { shellyOf } from './client.js';
import { type Component, componentsOf, hasTimer } from './components.js';
import { differenceOf, featuresOf, lightsIn, paramsOf, stateOf } from './light-state.js';
import { notConfirmed } from './outputs.js';

function lightOf(context: DeviceContext, listed: Component & { name: string }): Light {
  const shelly = context.shared(shellyOf);
  const { name, key } = listed;
  const first = new SavedReply<Component>();
  let latest = first.save(listed);

  async function refresh(signal: AbortSignal): Promise<Component> {
    first.discard();
    const found = componentsOf(await shelly.snapshot(signal)).find((component) => component.key === key);
    if (!found) throw new EspctlError('BAD_REPLY', `The Shelly no longer reports the light ${name}.`);
    latest = found;
    return found;
  }

  return {
    name,
    features: featuresOf(listed),
    read: async (signal) => stateOf(first.take() ?? (await refresh(signal))),

    change(change, before) {
      const params = paramsOf(latest, change);
      const calls = shelly.api.setLight(latest, params, change.transitionMs);
      const isSettled = before.state !== 'unknown' && !hasTimer(latest) && latest.status.transition === undefined;
      if (isSettled && !differenceOf(latest, params)) return unchanged(before);
      return {
        sends: textsOf(calls),
        async perform(signal) {
          await sendAll(calls, signal);
          const after = await refresh(signal);
          const difference = differenceOf(after, params);
          if (difference) throw notConfirmed(name, after, difference);
          return confirmed(stateOf(after));
        },
      };
    },

    show: latestOnly(async (brightness, signal) => {
      const params = brightness > 0 ? paramsOf(latest, { state: 'on', brightness }) : { on: false };
      await sendAll(shelly.api.setLight(latest, params, 0), signal);
      return !differenceOf(await refresh(signal), params);
    }),
  };
}

export function open(context: DeviceContext): Lights {
  return {
    list: async (signal) =>
      lightsIn(await context.shared(shellyOf).snapshot(signal)).map((light) => lightOf(context, light)),
  };
}
