import { attempt } from './project.js';

const ENTER = ['-rn', 'sh', '-c', 'ip link set lo up && ESPCTL_TEST_NETNS=1 exec "$@"', 'sh'];

/**
 * Wraps a command so that it runs in a network namespace with loopback alone, and can reach no other machine.
 * @param {[string, ...string[]]} command
 * @returns {[string, string[]]}
 */
export function isolated([program, ...args]) {
  if (attempt('unshare', [...ENTER, 'true'], { stdio: 'ignore' })) return ['unshare', [...ENTER, program, ...args]];
  console.error('`unshare -rn` does not work here, so the tests that need a network namespace cannot run.');
  return [program, args];
}
