// One line registers a firmware family. The order does not matter: each driver has a priority.
export { approximate } from './approximate/index.js';
export { comfoair } from './comfoair/index.js';
export { espctl } from './espctl/index.js';
export { esphome } from './esphome/index.js';
export { muwerk } from './muwerk/index.js';
export { oxrs } from './oxrs/index.js';
export { shelly } from './shelly/index.js';
export { sonoff } from './sonoff/index.js';
export { tasmota } from './tasmota/index.js';
export { wled } from './wled/index.js';
