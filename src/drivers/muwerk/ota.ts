import { hostPort } from '../../core/address.js';
import { uploadToArduino } from '../../protocols/ota/arduino.js';
import { usualPort } from '../../protocols/ota/upload.js';
import type { Ota } from '../capabilities/ota.js';
import type { Link } from '../link.js';
import { busOf } from './bus.js';
import { probeTopic } from './health.js';
import { readNetworkReport } from './network-report.js';

export function open(link: Link): Ota {
  const bus = link.shared(busOf);
  return {
    // After a failed transfer munet leaves every task stopped but this one.
    worksWhenSilent: true,

    async inspect(signal) {
      const subject = probeTopic(link.device);
      await bus.drain();
      await bus.send([`${subject}/get`, '']);
      const report = await bus.next(signal, ({ topic, text }) => (topic === subject ? text : undefined));
      // The image must go where the board is now, which is not always where it was adopted.
      const { ip } = readNetworkReport(report);
      if (ip !== undefined) link.remember({ address: ip });
      return { names: [] };
    },

    async prepare({ bytes, chip, port = usualPort(chip), listenPort }) {
      const door = { host: link.device.address ?? '', port, listenPort, password: link.secrets.otaPassword };
      return {
        route: `ArduinoOTA to ${hostPort(door.host, port)}`,
        send: () => uploadToArduino(door, bytes, link),
      };
    },
  };
}
