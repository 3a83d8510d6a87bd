import { sleep } from '../core/async.js';
import { exitCodeOf, type Result } from '../core/outcome.js';
import { type Demo, TOUR } from '../demo/demo.js';
import type { Output } from './output.js';
import { stopSignal } from './process.js';
import { commandLine, shellSetup, shellWords } from './shell.js';
import { style } from './style.js';
import { deviceSummary } from './views/device.js';
import { Lamp, shade } from './views/lamp.js';
import { playedSummary } from './views/light.js';

const SAMPLE_MS = 100;

/** Shows the demo: adoption, a pattern on the virtual lamp, and then what to try. */
export async function showTour(out: Output, demo: Demo, once: boolean): Promise<void> {
  const print = async (text: string): Promise<void> => (out.json || out.quiet ? undefined : out.write(`${text}\n`));
  const show = <T>(results: Result<T>[], view: (data: T) => string): void => {
    if (!out.json) out.results(results, view);
  };

  await print(`A broker and some virtual devices are running on this machine.\n\n${style.bold('$ espctl adopt …')}`);
  const adopted = await demo.adoptAll();
  show(adopted, deviceSummary);

  await print(
    `\n${style.bold(`$ espctl light pattern "${TOUR.pattern}" --for ${TOUR.forMs / 1000}s -d ${TOUR.lamp}`)}`,
  );
  const playing = demo.playPattern();
  const levels = await watchLamp(out, demo, playing);
  await print(out.isTerminal ? '' : `  ${TOUR.lamp} showed ${levels.map(shade).join('')}`);
  const played = await playing;
  show(played, playedSummary);

  const results = [...adopted, ...played];
  const env = { ESPCTL_HOME: demo.home, ...(process.env.ESPCTL_BROKER && { ESPCTL_BROKER: demo.broker }) };
  const commands = demo.suggestions.map((args) => commandLine(env, args));
  out.data({ home: demo.home, broker: demo.broker, results, commands }, () => '', exitCodeOf(results));
  if (once || out.exitCode !== 0) {
    await print(`\nTo try commands on these devices yourself, leave out --once: ${commandLine({}, ['demo'])}`);
    return;
  }
  await print(`\nOpen a second terminal for the demo alone, and paste this:\n\n${shellSetup(env).join('\n')}`);
  const suggestions = demo.suggestions.map((args) => shellWords(['espctl', ...args]));
  await print(`\nThen try these. Ctrl-C here ends the demo.\n\n${suggestions.join('\n')}\n`);
  await watchLamp(out, demo, new Promise(() => {}));
}

/** Samples the lamp until `work` is over, and draws it at a terminal. Returns the last samples. */
async function watchLamp(out: Output, demo: Demo, work: Promise<unknown>): Promise<number[]> {
  const lamp = new Lamp(TOUR.lamp);
  let isOver = false;
  void Promise.allSettled([work]).then(() => (isOver = true));
  while (!isOver) {
    const frame = lamp.frame(demo.lampLevel());
    if (out.isTerminal) await out.write(frame);
    await sleep(SAMPLE_MS, stopSignal);
  }
  return lamp.trail;
}
