import { describeMatrix } from '../matrix.js';

describeMatrix('muwerk');
