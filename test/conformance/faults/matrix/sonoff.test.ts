import { describeMatrix } from '../matrix.js';

describeMatrix('sonoff');
