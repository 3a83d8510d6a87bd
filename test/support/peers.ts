import { isInstalled } from '../../scripts/project.js';

/** Returns `isThere`. Under CI what is missing fails the run; elsewhere it is skipped, and says so. */
export function available(isThere: boolean, what: string, howToGet: string) {
  if (isThere) return true;
  const message = `${what} is missing. ${howToGet}`;
  if (process.env.CI) throw new Error(message);
  process.stderr.write(`Skipping tests: ${message}\n`);
  return false;
}

/** For `describe.runIf(hasPeers('mosquitto'))`. */
export function hasPeers(...programs: string[]) {
  return programs.every((program) =>
    available(isInstalled(program), program, '`npm test` installs it; scripts/peers.js names its package.'),
  );
}

/** For tests that scan, multicast, or run a firmware that listens on every address. */
export function hasNamespace() {
  const howToGet = 'Run the tests through `npm test` or `npm run check`, on Linux with user namespaces.';
  return available(Boolean(process.env.ESPCTL_TEST_NETNS), 'A network namespace', howToGet);
}
