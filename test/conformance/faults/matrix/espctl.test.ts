import { describeMatrix } from '../matrix.js';

describeMatrix('espctl');
