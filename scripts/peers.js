// Installs the programs that the tests run espctl against: into .peers/ where it can, else with the system's tools.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { attempt, isInstalled, PEERS, PYTHON_BIN, ROOT } from './project.js';

/** What the system must provide. `has` is a program, or a header when it ends in `.h`. */
const SYSTEM_PEERS = [
  { has: 'mosquitto', apt: 'mosquitto', brew: 'mosquitto' },
  { has: 'mosquitto_sub', apt: 'mosquitto-clients', brew: 'mosquitto' },
  { has: 'openssl', apt: 'openssl', brew: 'openssl' },
  { has: 'curl', apt: 'curl', brew: 'curl' },
  { has: 'g++', apt: 'g++', brew: 'gcc' },
  { has: 'ccache', apt: 'ccache', brew: 'ccache' },
  { has: 'openssl/evp.h', apt: 'libssl-dev', brew: 'openssl' },
  { has: 'cjson/cJSON.h', apt: 'libcjson-dev', brew: 'cjson' },
  { has: 'coap3/coap.h', apt: 'libcoap3-dev', brew: 'libcoap' },
  { has: 'coap-server-openssl', apt: 'libcoap3-bin', brew: 'libcoap' },
  { has: 'tshark', apt: 'tshark', brew: 'wireshark' },
  { has: 'ip', apt: 'iproute2' },
  { has: 'zsh', apt: 'zsh' },
  { has: 'fish', apt: 'fish', brew: 'fish' },
  { has: 'time', apt: 'time' },
  { has: 'systemd-analyze', apt: 'systemd' },
  { has: 'make', apt: 'make' },
  { has: 'doctest/doctest.h', apt: 'doctest-dev', brew: 'doctest' },
  { has: 'cppcheck', apt: 'cppcheck', brew: 'cppcheck' },
  { has: 'promtool', apt: 'prometheus', brew: 'prometheus' },
  { has: 'riscv64-unknown-elf-gcc', apt: 'gcc-riscv64-unknown-elf', brew: 'riscv64-elf-gcc' },
  { has: 'arm-none-eabi-g++', apt: 'gcc-arm-none-eabi libnewlib-dev libstdc++-arm-none-eabi-dev' },
];
const INCLUDE_FOLDERS = ['/usr/include', '/usr/local/include', '/opt/homebrew/include'];
const REQUIREMENTS = ['firmware/requirements.txt', 'test/peers/requirements.txt'].filter((file) =>
  existsSync(join(ROOT, file)),
);

/** @param {string} name */
function isPresent(name) {
  return name.endsWith('.h') ? INCLUDE_FOLDERS.some((folder) => existsSync(join(folder, name))) : isInstalled(name);
}

function installSystemPeers() {
  const manager = isInstalled('apt-get') ? 'apt' : 'brew';
  const missing = SYSTEM_PEERS.filter(({ has }) => !isPresent(has));
  const packages = [...new Set(missing.flatMap((peer) => peer[manager]?.split(' ') ?? []))];
  if (packages.length === 0) return;
  console.error(`These cannot go into the checkout, so ${manager} installs them on this system: ${packages.join(' ')}`);
  if (manager === 'brew') {
    attempt('brew', ['install', ...packages]);
    return;
  }
  const asRoot = process.getuid?.() === 0 ? [] : ['sudo', ...(process.stdin.isTTY ? [] : ['-n'])];
  /** @param {string[]} args */
  const apt = (...args) =>
    attempt('env', [...asRoot, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', ...args]);
  apt('update');
  apt('install', '-y', '--no-install-recommends', ...packages);
}

/** ESPHome runs on Python 3.12 to 3.14, which is often not the system's. */
function findPython() {
  const pyenv = join(process.env.PYENV_ROOT ?? join(homedir(), '.pyenv'), 'versions');
  const versions = existsSync(pyenv) ? readdirSync(pyenv).sort().reverse() : [];
  const candidates = ['python3', 'python3.14', 'python3.13', 'python3.12', 'python'];
  const fits = 'import sys, ensurepip; sys.exit(not (3, 12) <= sys.version_info[:2] <= (3, 14))';
  return [...candidates, ...versions.map((version) => join(pyenv, version, 'bin', 'python'))].find(
    (python) => spawnSync(python, ['-c', fits]).status === 0,
  );
}

function installPythonPeers() {
  const wanted = REQUIREMENTS.map((file) => readFileSync(join(ROOT, file), 'utf8')).join('');
  const receipt = join(PEERS, 'python', 'installed.txt');
  if (existsSync(receipt) && readFileSync(receipt, 'utf8') === wanted) return;
  const python = join(PYTHON_BIN, 'python');
  if (!existsSync(python)) {
    const base = findPython();
    if (!base) {
      console.error('ESPHome needs Python 3.12 to 3.14 with venv, and none was found. Install one, as with pyenv.');
      return;
    }
    mkdirSync(PEERS, { recursive: true });
    attempt(base, ['-m', 'venv', join(PEERS, 'python')]);
  }
  console.error('Installing ESPHome and the other Python peers into .peers/python.');
  const install = ['-m', 'pip', 'install', '--quiet', ...REQUIREMENTS.flatMap((file) => ['-r', file])];
  if (attempt(python, install)) writeFileSync(receipt, wanted);
}

installSystemPeers();
installPythonPeers();
