import { describeMatrix } from '../matrix.js';

describeMatrix('esphome');
