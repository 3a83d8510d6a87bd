import { expect, test } from 'vitest';
import { redact } from '../../../../src/core/secrets.js';
import { keepSecretsOf, maskCommand } from '../../../../src/drivers/tasmota/secrets.js';

test.each([
  ['WebPassword SECRET', "it's;Zq7a"],
  ['mqttpassword2 SECRET', 'Zq7'],
  ['IfxToken SECRET', 'Zq7b'],
  ['WifiTest3 SECRET', 'Home+Zq7c'],
  ['Backlog SSId1 Home;Password1 SECRET; Sleep 0', 'Zq7d e'],
  ['Rule1 on Button1#State do Password2 SECRET endon', 'Zq7f'],
  ['Json {"Password1":"SECRET"}', 'Zq7g'],
  ['OtaUrl http://me:SECRET@host/tasmota.bin', 'Zq7h'],
  ['WebSend [desk:80,admin:SECRET] Power 1', 'Zq7i'],
])('the secret in "%s" is masked, also in the URL that carries it', (template, secret) => {
  const command = template.replace('SECRET', secret);
  expect(maskCommand(command)).toBe(template.replace('SECRET', '****'));
  keepSecretsOf(command);
  expect(redact(new URL(`http://plug/cm?cmnd=${encodeURIComponent(command)}`).href)).not.toContain('Zq7');
});

test.each(['DeviceName Token ring', 'WebPassword', 'WebSend [desk:80] Power 1'])('"%s" holds no secret', (command) => {
  expect(maskCommand(command)).toBe(command);
});
