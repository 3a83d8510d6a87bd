import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { fields, table } from '../../cli/table.js';
import { formatDuration } from '../../core/duration.js';
import { count } from '../../core/text.js';
import type { NearbyNetwork, NetworkState } from '../../drivers/capabilities/network.js';
import { networkState, restartNetwork, scanNetworks } from '../../services/device/network.js';

export default class DeviceNetwork extends BaseCommand<typeof DeviceNetwork> {
  static override summary = "Show a device's network state, scan for WiFi, or restart its network.";
  static override examples = [
    'espctl device network -d porch',
    'espctl device network scan -d porch',
    'espctl device network restart -d porch',
  ];
  static override args = {
    action: Args.string({ description: 'What to do: status by default.', options: ['status', 'scan', 'restart'] }),
  };
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    const { out, session } = this;
    if (this.args.action === 'scan') out.readings(await scanNetworks(session), scanView);
    else if (this.args.action !== 'restart') out.readings(await networkState(session), stateView);
    else out.results(await restartNetwork(session), ({ downMs }) => `back after ${formatDuration(downMs)}`);
  }
}

const signal = (rssi: number | null): string => (rssi === null ? 'unknown' : `${rssi} dBm`);

function stateView({ state, rssi, ...details }: NetworkState): string {
  return `${state}\n${fields({ ...details, signal: signal(rssi) })}`;
}

function scanView({ networks }: { networks: NearbyNetwork[] }): string {
  const rows = networks.map(({ ssid, rssi, channel, encryption }) => [
    ssid,
    signal(rssi),
    `${channel ?? ''}`,
    encryption ?? '',
  ]);
  return `found ${count(networks.length, 'network')}\n${table(['ssid', 'signal', 'channel', 'security'], rows)}`;
}
