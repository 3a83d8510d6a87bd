import { describeMatrix } from '../matrix.js';

describeMatrix('comfoair');
