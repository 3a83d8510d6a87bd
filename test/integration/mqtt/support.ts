import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { start } from '../../support/process.js';
import { scratchFolder } from '../../support/scratch.js';
import { tcpServer } from '../../support/servers.js';
import { until } from '../../support/wait.js';

/** A CA, a broker certificate for localhost, a client certificate, and an unrelated CA. */
export function makeCertificates() {
  const folder = scratchFolder();
  const make = (name: string, ...more: string[]) => {
    const [cert, key] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
    const keyOptions = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', key];
    const args = ['req', '-x509', '-days', '2', '-subj', `/CN=${name}`, ...keyOptions, '-out', cert, ...more];
    execFileSync('openssl', args, { stdio: 'ignore' });
    return { cert, key };
  };
  const ca = make('ca');
  const signed = ['-CA', ca.cert, '-CAkey', ca.key, '-addext', 'basicConstraints=CA:FALSE'];
  const server = make('localhost', ...signed, '-addext', 'subjectAltName=DNS:localhost');
  return { ca: ca.cert, server, client: make('client', ...signed), stranger: make('stranger').cert };
}

/** Starts `espctl mqtt sub`, and waits until its filters are granted. */
export async function listening(espctl, ...args: string[]) {
  const running = espctl.start('mqtt', 'sub', '--debug', ...args);
  await running.shows('subscribed to');
  return running;
}

/** Starts mosquitto_sub, and waits until it is subscribed: it gets a retained probe first, which `output` leaves out. */
export async function mosquittoSub(spy, ...args: string[]) {
  await spy.publish('probe', '<ready>', true);
  const running = start('mosquitto_sub', [...args, '-t', 'probe']);
  await until(() => running.stdout.includes('<ready>'));
  const skipped = running.bytes.length;
  return { running, output: () => running.bytes.subarray(skipped) };
}

const CONNECT = 1;
export const PUBLISH = 3;
export const SUBSCRIBE = 8;
const ACCEPTED = { 4: [0x20, 2, 0, 0], 5: [0x20, 3, 0, 0, 0] };

/** A broker that accepts any login and then does what `onPacket` says. It takes packets of under 128 bytes. */
export function scriptedBroker(onPacket: (type: number, packet: Buffer, socket) => void, versions = [4, 5]) {
  return tcpServer((socket) =>
    socket.on('data', (data) => {
      for (let at = 0; at < data.length; at += 2 + data[at + 1]) {
        const packet = data.subarray(at, at + 2 + data[at + 1]);
        if (packet[0] >> 4 !== CONNECT) onPacket(packet[0] >> 4, packet, socket);
        else if (versions.includes(packet[8])) socket.write(Buffer.from(ACCEPTED[packet[8]]));
        else socket.end(Buffer.from([0x20, 2, 0, 1]));
      }
    }),
  );
}
