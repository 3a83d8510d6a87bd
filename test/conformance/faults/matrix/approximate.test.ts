import { describeMatrix } from '../matrix.js';

describeMatrix('approximate');
