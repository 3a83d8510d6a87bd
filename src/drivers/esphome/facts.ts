import type { Identity } from '../../core/device.js';
import type { NodeEntity } from './transport.js';

/** Stored facts about a device's entities, so that it can be selected for a job without connecting. */
export type NodeFacts = { hasLights: boolean; canRestart: boolean; entityCount: number };

/** A factory reset and a boot into safe mode have the device class `restart` too. Their icon differs. */
export function isDestructive({ icon, name }: NodeEntity): boolean {
  return icon === 'mdi:restart-alert' || /factory|safe.?mode|erase/i.test(name);
}

/** The web server reports no device class, so the default icon of a restart button counts too. */
export function isRestartButton(entity: NodeEntity): boolean {
  const { domain, subDevice, deviceClass, icon } = entity;
  return (
    domain === 'button' && !subDevice && (deviceClass === 'restart' || icon === 'mdi:restart') && !isDestructive(entity)
  );
}

export function factsOf(entities: NodeEntity[]): NodeFacts {
  return {
    hasLights: entities.some(({ light }) => light),
    canRestart: entities.some(isRestartButton),
    entityCount: entities.filter(({ domain }) => domain !== 'action').length,
  };
}

/** The product where the YAML names one, else ESPHome itself. */
export function firmwareOf(project?: string, projectVersion?: string, esphomeVersion?: string): Identity['firmware'] {
  return project
    ? { name: project, version: projectVersion || null }
    : { name: 'ESPHome', version: esphomeVersion || null };
}
