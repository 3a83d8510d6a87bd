import { describeMatrix } from '../matrix.js';

describeMatrix('wled');
