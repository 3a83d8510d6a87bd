import { describeMatrix } from '../matrix.js';

describeMatrix('tasmota');
