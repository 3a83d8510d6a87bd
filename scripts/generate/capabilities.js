import { importSource } from '../import-source.js';

/** @typedef {import('../../src/drivers/capabilities/index.js').CapabilityName} CapabilityName */

/** @type {Record<CapabilityName, string>} */
const COMMANDS = {
  health: '`status`, `wait`',
  events: '`watch`, `wait`',
  light: '`light`',
  config: '`config`, `fleet`',
  backup: '`fleet backup`, `fleet restore` (presets, scripts, dumps)',
  commands: '`device command`',
  lifecycle: '`device restart`, `device reset`',
  password: '`device password`',
  network: '`device network`',
  entities: '`entity`',
  smoke: '`smoke`',
  inputs: 'the older name of `smoke`',
  outputs: '`output`, `smoke`',
  ventilation: '`ventilation`',
  proximity: '`proximity watch`, `proximity pair`',
  rssi: '`find-my`, `proximity`',
  plug: '`proximity switch`',
  mqtt: '`doctor`',
  logs: '`logs`',
  ota: '`ota`',
};

/** The text of docs/capabilities.md. */
export async function capabilityTable() {
  const { DRIVERS } = /** @type {typeof import('../../src/drivers/index.js')} */ (
    await importSource('src/drivers/index.ts')
  );
  const rows = Object.entries(COMMANDS).map(([name, commands]) => {
    const cells = DRIVERS.map(({ capabilities }) => {
      const provider = capabilities[/** @type {CapabilityName} */ (name)];
      return provider ? (provider.when ? 'some' : 'yes') : '';
    });
    return [`\`${name}\``, commands, ...cells];
  });
  const head = ['Capability', 'Commands', ...DRIVERS.map(({ kind }) => kind)];
  return `# What each firmware can do

\`npm run generate\` writes this table from the drivers. "Some" means that it depends on the device: on its product, on what its build includes, or on whether espctl knows it by address or through a broker. \`espctl device show NAME\` lists what one device offers, and [Lights](lights.md#what-each-firmware-confirms) says what each light can confirm.

${[head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')}
`;
}
