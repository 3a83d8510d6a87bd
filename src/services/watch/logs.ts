import { LOG_LEVELS, type LogLevel, type LogLine } from '../../drivers/capabilities/logs.js';
import { maskLog } from '../../protocols/log-text.js';
import { follow, type Line } from '../../runtime/follow.js';
import type { Session } from '../../runtime/session.js';

export interface LogOptions {
  /** The most verbose level to show. A line that has no level is always shown. */
  level: LogLevel;
  forMs?: number;
}

/** Follows the logs of the selected devices, through their restarts. */
export function followLogs(session: Session, { level, forMs }: LogOptions): AsyncGenerator<Line<LogLine>> {
  const isWanted = (line: LogLine): boolean => LOG_LEVELS.indexOf(line.level ?? 'error') <= LOG_LEVELS.indexOf(level);
  return follow<'logs', LogLine>(session, {
    capability: 'logs',
    forMs,
    listen: (logs, _context, emit, signal) =>
      logs.listen(level, (line) => isWanted(line) && emit({ ...line, message: maskLog(line.message) }), signal),
  });
}
