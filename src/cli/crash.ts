import { Flags } from '@oclif/core';
import { type CrashFrame, describeFrame } from '../services/crash/addr2line.js';
import { style } from './style.js';

export const elfFlag = Flags.string({
  description: 'The ELF file to decode a crash with, for firmware that espctl did not build.',
  helpValue: 'FILE',
});

export const frameLine = (frame: CrashFrame): string => style.yellow(`${frame.address}: ${describeFrame(frame)}`);
