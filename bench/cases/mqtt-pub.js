import { join } from 'node:path';
import { ROOT } from '../../scripts/project.js';
import { compare, espctl, newEnvironment, row, startMosquitto } from '../measure.js';

const PACKAGE_CLI = join(ROOT, 'node_modules', 'mqtt', 'build', 'bin', 'mqtt.js');

/** One QoS 1 message to a local mosquitto, from the start of the process to its end. */
export default async function publishOne() {
  const { port } = await startMosquitto();
  const flags = ['-h', '127.0.0.1', '-p', String(port), '-t', 'bench', '-m', 'hello', '-q', '1'];
  const commands = [espctl('mqtt', 'pub', ...flags), [process.execPath, PACKAGE_CLI, 'pub', ...flags]];
  const [ours, theirs] = await compare(commands, { env: newEnvironment() });
  return [row('`mqtt pub`, one message', ours, "the mqtt package's CLI", theirs, 'at most 0.5')];
}
