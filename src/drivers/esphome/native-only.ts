import type { Entities } from '../capabilities/entities.js';
import type { Logs } from '../capabilities/logs.js';
import type { DeviceContext } from '../context.js';
import { loseWith, nativeTransportOf } from './connect.js';
import { entitiesThrough } from './entities.js';
import { reporter } from './events.js';
import { logsThrough } from './logs.js';

// For a family that is built on ESPHome, but whose web server and topics are its own.

export const entities = {
  async open(context: DeviceContext, signal: AbortSignal): Promise<Entities> {
    const transport = await context.shared(nativeTransportOf);
    return {
      ...entitiesThrough(transport, await transport.entities(signal), context),
      async listen(emit, signal) {
        await transport.watch(reporter(emit), signal);
        loseWith(context, transport);
      },
    };
  },
};

export const logs = {
  open: async (context: DeviceContext): Promise<Logs> => logsThrough(await context.shared(nativeTransportOf), context),
};
