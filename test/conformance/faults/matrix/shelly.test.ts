import { describeMatrix } from '../matrix.js';

describeMatrix('shelly');
