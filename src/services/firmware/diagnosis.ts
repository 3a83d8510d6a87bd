import { readFileSync } from 'node:fs';
import { type ErrorCode, EspctlError } from '../../core/errors.js';
import { shorten } from '../../core/text.js';

interface Finding {
  code: ErrorCode;
  cause: string;
  fix?: string;
}

const MAX_CAUSE_LENGTH = 400;

function missingLibrary(header: string, name: string, debian: string, homebrew: string): [RegExp, Finding] {
  const fix = `Install ${debian} (Debian, Ubuntu) or ${homebrew} (Homebrew).`;
  return [
    new RegExp(`fatal error: '?${header}'?:? (No such file|file not found)`),
    { code: 'TOOL_MISSING', cause: `the headers of ${name} are missing`, fix },
  ];
}

/** Tools give no codes, so their wording is all that there is to go by. */
const MISSING_TOOLS: [RegExp, Finding][] = [
  missingLibrary('cJSON\\.h', 'cJSON', 'libcjson-dev', 'cjson'),
  missingLibrary('openssl/\\w+\\.h', 'OpenSSL', 'libssl-dev', 'openssl'),
  missingLibrary('coap3/\\w+\\.h', 'libcoap', 'libcoap3-dev', 'libcoap'),
  [
    /^ERROR .*(does not name a runnable program|not found on PATH)/m,
    {
      code: 'TOOL_MISSING',
      cause: 'no C++ compiler was found',
      fix: 'Install g++ (build-essential) or the Xcode command line tools, and check CC and CXX if they are set.',
    },
  ],
  [
    /ensurepip is not available|No module named '?(venv|ensurepip)/,
    { code: 'TOOL_MISSING', cause: "Python's venv module is missing", fix: 'Install python3-venv.' },
  ],
  [
    /No matching distribution found/,
    {
      code: 'TOOL_MISSING',
      cause: 'pip could not download it',
      fix: "Check the connection and pip's index, or name an installed esphome program in ESPCTL_ESPHOME.",
    },
  ],
];

const DOWNLOAD_ERROR =
  /^(?!\s*WARNING).*(HTTPClientError|InternetConnectionError|ConnectionError|NameResolutionError|Failed to download|Could not resolve host)/im;
const DOWNLOAD_FAILED: Finding = {
  code: 'TOOL_MISSING',
  cause: "the chip's toolchain or a library could not be downloaded",
  fix: 'The first build for a chip needs the internet (GitHub, Espressif and PlatformIO). --chip host does not.',
};
/** A compiler or linker that ran shows that an earlier download error was overcome. */
const COMPILE_ERRORS = [/^.*:\d+: (fatal )?error: .*/m, /^.*undefined reference.*/m, /^.*region `\w+' overflowed.*/m];

function configFault(log: string): Finding | undefined {
  // ESPHome prints the faulty block, with the complaint after a line that holds only spaces.
  const [, block, complaint] = /^Failed config\n\n(.*)\n(?:.*\n)*? +\n +(.+)/m.exec(log) ?? [];
  if (block && complaint) {
    const [, component, place] = /^([^:]*):(?: \[source (.+)\])?/.exec(block) ?? [];
    return { code: 'BAD_INPUT', cause: `${component}${place ? ` (${place})` : ''}: ${complaint}` };
  }
  const unreadable = (/^ERROR Error while reading config: (.*)/ms.exec(log) ??
    /^Failed config\n\n(?:.*: None\n +\{\}\n)?(.+)/m.exec(log))?.[1];
  return unreadable ? { code: 'BAD_INPUT', cause: unreadable.replace(/\s+/g, ' ').trim() } : undefined;
}

function firstMatch(log: string, patterns: RegExp[]): Finding | undefined {
  const line = patterns.map((pattern) => pattern.exec(log)?.[0]).find(Boolean);
  return line ? { code: 'TOOL_FAILED', cause: line.replace(/^ERROR:? /, '').trim() } : undefined;
}

function findCause(log: string): Finding {
  return (
    configFault(log) ??
    MISSING_TOOLS.find(([pattern]) => pattern.test(log))?.[1] ??
    firstMatch(log, COMPILE_ERRORS) ??
    (DOWNLOAD_ERROR.test(log) ? DOWNLOAD_FAILED : undefined) ??
    firstMatch(log, [/^.*: (fatal )?error: .*/m, /^ERROR:? .*/m]) ?? {
      code: 'TOOL_FAILED',
      cause: log.trim().split('\n').at(-1)?.trim() || 'the tool gave no reason',
    }
  );
}

/** Picks from a tool's log the one thing that went wrong. */
export function explainFailure(job: string, logPath: string): EspctlError {
  const { code, cause, fix } = findCause(readFileSync(logPath, 'utf8'));
  const sentence = shorten(cause, MAX_CAUSE_LENGTH).replace(/(?<![.?…])$/, '.');
  const hint = [fix, `The full log is in ${logPath}.`].filter(Boolean).join(' ');
  return new EspctlError(code, `${job} failed: ${sentence}`, { hint });
}
