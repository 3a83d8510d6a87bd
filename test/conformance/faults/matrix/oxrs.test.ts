import { describeMatrix } from '../matrix.js';

describeMatrix('oxrs');
