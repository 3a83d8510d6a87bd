import { hostPort } from '../../core/address.js';
import { uploadToArduino } from '../../protocols/ota/arduino.js';
import { usualPort } from '../../protocols/ota/upload.js';
import { type Ota, singleUpload } from '../capabilities/ota.js';
import type { DeviceContext } from '../context.js';
import { busOf } from './bus.js';
import { probeTopic } from './health.js';
import { readNetworkReport } from './network-report.js';

export function open(context: DeviceContext): Ota {
  const bus = context.shared(busOf);
  return {
    // After a failed transfer munet leaves every task stopped but this one.
    worksWhenSilent: true,

    async inspect(signal) {
      const subject = probeTopic(context.device);
      await bus.drain(signal);
      await bus.send(signal, [`${subject}/get`, '']);
      const report = await bus.next(signal, ({ topic, text }) => (topic === subject ? text : undefined));
      // The image must go where the board is now, which is not always where it was adopted.
      const { ip } = readNetworkReport(report);
      if (ip !== undefined) context.remember({ address: ip });
      return { names: [] };
    },

    plan: singleUpload(({ bytes, chip, port = usualPort(chip), listenPort }) => {
      const target = { host: context.device.address ?? '', port, listenPort, password: context.secrets.otaPassword };
      return {
        description: `ArduinoOTA to ${hostPort(target.host, port)}`,
        send: (signal) => uploadToArduino(target, bytes, context, signal),
      };
    }),
  };
}
