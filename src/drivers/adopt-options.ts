export { adoptOptionsOf } from './index.js';
