import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer, espctl, importSource, median, newEnvironment, startMosquitto, timed } from '../measure.js';

const ALARMS = 200;

function linesOf([program, ...args], env) {
  const child = spawn(program, args, { env });
  defer(() => child.kill('SIGKILL'));
  return { stdout: createInterface(child.stdout), stderr: createInterface(child.stderr) };
}

const arrival = (lines) =>
  once(lines, 'line', { signal: AbortSignal.timeout(30_000) }).then(([text]) => ({ text, at: performance.now() }));

/** From a device's publish, through mosquitto, to the line on stdout. mosquitto_sub receives the same events. */
export default async function alert() {
  const { VirtualSmokeDetector } = await importSource('src/demo/oxrs/smoke-detector.ts');
  const [broker, detector, env] = [await startMosquitto(), new VirtualSmokeDetector(), newEnvironment()];
  await detector.device.start();
  defer(() => detector.device.stop());
  await timed(espctl('adopt', detector.device.address, '--broker', broker.url), { env });
  const theirs = linesOf(['mosquitto_sub', '-h', '127.0.0.1', '-p', `${broker.port}`, '-t', 'stat/+'], env);
  const ours = linesOf(espctl('alert', '--json'), env);
  await arrival(ours.stderr);

  const times = { ours: [], theirs: [] };
  for (let change = 0; change < 2 * ALARMS; change++) {
    const isAlarm = change % 2 === 0;
    const arrivals = Promise.all([arrival(ours.stdout), arrival(theirs.stdout)]);
    const sentAt = performance.now();
    detector.sound(3, isAlarm);
    const [line, message] = await arrivals;
    if (JSON.parse(line.text).type !== (isAlarm ? 'firing' : 'resolved')) throw new Error(`Unexpected: ${line.text}`);
    if (isAlarm) {
      times.ours.push(line.at - sentAt);
      times.theirs.push(message.at - sentAt);
    }
    await sleep(10);
  }
  const summary = (all) => `${median(all).toFixed(1)} ms, at worst ${Math.max(...all).toFixed(1)} ms`;
  return [
    {
      work: `\`espctl alert\`, from an event to its \`firing\` line, ${ALARMS} times`,
      espctl: summary(times.ours),
      peer: `mosquitto_sub: ${summary(times.theirs)}`,
      ratio: (median(times.ours) / median(times.theirs)).toFixed(2),
      target: 'under 100 ms',
    },
  ];
}
