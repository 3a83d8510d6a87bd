import type { Identity } from '../../core/device.js';
import { isSmokeSensor } from '../capabilities/smoke.js';
import type { NodeEntity } from './transport.js';

/** The domains whose entities can be settings: each holds one value, and setting it moves or unlocks nothing. */
export const SETTING_DOMAINS = ['date', 'datetime', 'number', 'select', 'switch', 'text', 'time'];

/** Stored facts about a device's entities, so that it can be selected for a job without connecting. */
export type NodeFacts = {
  hasLights: boolean;
  hasRelays: boolean;
  hasSmokeSensors: boolean;
  canRestart: boolean;
  entityCount: number;
};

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

/** ESPHome has switches that restart the node, boot it into safe mode or reset it. */
export function runsAction(entity: NodeEntity): boolean {
  return entity.domain === 'switch' && (isDestructive(entity) || entity.icon === 'mdi:restart');
}

/** A switch that is neither a setting nor an action. */
export function isRelay(entity: NodeEntity): boolean {
  return entity.domain === 'switch' && !entity.category && !runsAction(entity);
}

export function factsOf(entities: NodeEntity[]): NodeFacts {
  return {
    hasLights: entities.some(({ light }) => light),
    hasRelays: entities.some(isRelay),
    hasSmokeSensors: entities.some(isSmokeSensor),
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
