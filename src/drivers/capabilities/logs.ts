/** From the least verbose to the most. */
export const LOG_LEVELS = ['error', 'warn', 'info', 'config', 'debug', 'verbose'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

export interface LogLine {
  type: 'log';
  /** Left out by firmware that has no levels. */
  level?: LogLevel;
  /** The part of the firmware that logged it. */
  tag?: string;
  /** Without colour codes, the level, the tag and the line end. */
  message: string;
  /** Set on a line that the broker retained from earlier. */
  retained?: true;
}

export interface Logs {
  /** Whether `listen` accepts `dumpConfig`, which makes the device log its configuration. */
  canDumpConfig?: boolean;
  /** Resolves once it is listening, at `level` or wider. When the device goes away, it calls `context.lose`. */
  listen(level: LogLevel, emit: (line: LogLine) => void, signal: AbortSignal, dumpConfig?: boolean): Promise<void>;
}
