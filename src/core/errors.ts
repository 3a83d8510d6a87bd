/** Every `error.code`, with the exit code that it leads to. docs/scripting.md explains each one. */
export const EXIT_CODES = {
  USAGE: 2,
  BAD_INPUT: 2,
  TOO_LARGE: 2,
  NO_DEVICE: 2,
  NO_BROKER: 2,
  UNSUPPORTED: 2,
  NEEDS_CONSENT: 2,
  UNREACHABLE: 3,
  BROKER_UNREACHABLE: 3,
  CONNECTION_LOST: 3,
  TIMEOUT: 3,
  AUTH_REQUIRED: 4,
  AUTH_FAILED: 4,
  DENIED: 4,
  REFUSED: 1,
  UNSAFE: 1,
  NOT_CONFIRMED: 1,
  BAD_REPLY: 1,
  NOT_RECOGNISED: 1,
  WRONG_DEVICE: 1,
  TLS_FAILED: 1,
  PORT_UNAVAILABLE: 1,
  TOOL_MISSING: 1,
  TOOL_FAILED: 1,
  FILE_ERROR: 1,
  STORE_DAMAGED: 1,
  STORE_TOO_NEW: 1,
  STORE_LOCKED: 1,
  INTERNAL: 1,
  INTERRUPTED: 130,
} as const;

export type ErrorCode = keyof typeof EXIT_CODES;

export interface ErrorDetails {
  /** What the user can do about it. */
  hint?: string;
  /** Whether a write may have reached the device. Left out, the runner decides. */
  maybeApplied?: boolean;
  /** The secret that a device wants, so that a person can be asked for it. `login` is a user name and password. */
  wants?: 'login' | 'password' | 'key';
  cause?: unknown;
}

/** A failure that we expect and can explain. Anything else that is thrown is a bug. */
export class EspctlError extends Error {
  override readonly name = 'EspctlError';
  readonly code: ErrorCode;
  readonly hint: string | undefined;
  readonly maybeApplied: boolean | undefined;
  readonly wants: ErrorDetails['wants'];

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, { cause: details.cause });
    this.code = code;
    this.hint = details.hint;
    this.maybeApplied = details.maybeApplied;
    this.wants = details.wants;
  }
}

export function badInput(message: string, hint?: string): EspctlError {
  return new EspctlError('BAD_INPUT', message, { hint });
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is EspctlError {
  return error instanceof EspctlError && codes.includes(error.code);
}

/** Whether the other side is away (exit 3), so that trying later may help. */
export function isUnreachable(error: unknown): error is EspctlError {
  return error instanceof EspctlError && EXIT_CODES[error.code] === 3;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of an error from Node or a library, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

export function toEspctlError(error: unknown): EspctlError {
  if (error instanceof EspctlError) return error;
  return new EspctlError('INTERNAL', `Unexpected error: ${messageOf(error)}`, {
    hint: 'This is a bug in espctl. Run again with --debug to see where it happened.',
    cause: error,
  });
}

const FILE_FAULTS: Record<string, [cause: string, hint: string]> = {
  ENOENT: ['it does not exist', 'Check the path.'],
  ENOTDIR: ['part of the path is not a folder', 'Check the path.'],
  EISDIR: ['it is a folder', 'Name a file.'],
  EEXIST: ['something else is in its place', 'Check the path.'],
  EACCES: ['permission denied', 'Check its owner and mode, and those of its folder.'],
  EPERM: ['permission denied', 'Check its owner and mode, and those of its folder.'],
  EROFS: ['the file system is read-only', 'Choose a writable place.'],
  ENOSPC: ['the disk is full', 'Free some space and try again.'],
  EDQUOT: ['the disk quota is used up', 'Free some space and try again.'],
};

const UNMAKEABLE = ['its folder cannot be made', 'Check that the disk is there and is not read-only.'];

/** Explains a failed file operation. Pass `BAD_INPUT` for a file that the user named as input. */
export function fileError(error: unknown, verb: string, path: string, code: ErrorCode = 'FILE_ERROR'): EspctlError {
  if (error instanceof EspctlError) return error;
  // A file system that takes no new folder, as /proc, says ENOENT.
  const isUnmakeable = systemCode(error) === 'ENOENT' && (error as NodeJS.ErrnoException).syscall === 'mkdir';
  const [cause, hint] = isUnmakeable ? UNMAKEABLE : (FILE_FAULTS[systemCode(error) ?? ''] ?? [messageOf(error)]);
  return new EspctlError(code, `Cannot ${verb} ${path}: ${cause}.`, { hint, cause: error });
}
