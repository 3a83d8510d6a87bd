import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { BootLog } from '../../../../src/services/flash/boot.js';
import { hasSamples, samplePath } from '../../../support/samples.js';

const BANNER = ['ets Jun  8 2016 00:22:57', '', 'rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)'];
const ROM = [...BANNER, 'load:0x3fff0030,len:1344', 'entry 0x400805f0'];
const APP = [...ROM, '[I][app:029]: Running through setup()'];
const READ_ERROR = [...BANNER, 'flash read err, 1000', 'ets_main.c 371'];
const WATCHDOG = 'E (5300) task_wdt: Task watchdog got triggered.';

function verdictOf(lines: string[], usbId?: string) {
  const log = new BootLog(usbId);
  for (const line of lines) log.read(line);
  return log.verdict;
}

test.each([
  'assert failed: xQueueSemaphoreTake queue.c:1709 (( pxQueue ))',
  '***ERROR*** A stack overflow in task loopTask has been detected.',
  'CORRUPT HEAP: Bad head at 0x3ffb8000',
  'ESP_ERROR_CHECK failed: esp_err_t 0x101 (ESP_ERR_NO_MEM)',
  'Soft WDT reset',
  'wdt reset',
  'Panic core_esp8266_main.cpp:137 __yield',
])('a crash is quoted: %s', (cause) => {
  expect(verdictOf([...APP, cause, 'Backtrace: 0x40081234:0x3ffb0000', ...APP])).toEqual({
    booted: false,
    evidence: cause,
  });
});

test.each([
  ['ROM banners alone', [...ROM, ...ROM], { booted: null }],
  ['C3 banners alone', ['entry 0x403cc710', 'ESP-ROM:esp32c3-api1-20210207', 'Build:Feb  7 2021'], { booted: null }],
  ['an app that restarts and stays silent', [...APP, ...ROM], { booted: null }],
  ['one read error', [...READ_ERROR, ...APP], { booted: true }],
  ['repeated read errors', [...READ_ERROR, ...READ_ERROR], { booted: false, evidence: 'flash read err, 1000' }],
  ['a watchdog that only warns', [...APP, WATCHDOG, 'Backtrace: 0x40081234:0x3ffb0000'], { booted: true }],
  ['a watchdog that aborts', [...APP, WATCHDOG, 'E (5300) task_wdt: Aborting.'], { booted: false, evidence: WATCHDOG }],
  [
    'a loop with an error',
    [...ROM, 'E (9) psram: none', ...ROM, ...ROM],
    { booted: false, evidence: 'E (9) psram: none' },
  ],
])('the verdict on %s', (_, lines, verdict) => {
  expect(verdictOf(lines)).toEqual(verdict);
});

test('a chip on USB-Serial/JTAG that waits for a download needs its reset button', () => {
  expect(verdictOf(['waiting for download'], '303a:1001')).toEqual({ booted: null, needsReset: true });
});

test.runIf(hasSamples)('a recorded assertion is quoted', () => {
  const lines = readFileSync(samplePath('boot-logs', 'esp32c3-assert.txt'), 'utf8').split(/\r?\n/);
  expect(verdictOf(lines)).toEqual({
    booted: false,
    evidence: expect.stringMatching(/^assert failed: esp_phy_enable/),
  });
});
