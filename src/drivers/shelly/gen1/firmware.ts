/** A Gen1 device reports its model, whereas a firmware archive names an application. */
const MODELS = new Map([
  ['bulb', 'SHBLB-1'],
  ['bulb6w', 'SHVIN-1'],
  ['bulbduo', 'SHBDUO-1'],
  ['color-bulb', 'SHCB-1'],
  ['dimmer', 'SHDM-1'],
  ['dimmer-l51', 'SHDM-2'],
  ['ht-sensor', 'SHHT-1'],
  ['ix3', 'SHIX3-1'],
  ['rgbw2', 'SHRGBW2'],
  ['shelly-plug-s', 'SHPLG-S'],
  ['shelly-plug-u1', 'SHPLG-U1'],
  ['shelly-plug2', 'SHPLG2-1'],
  ['shellyem', 'SHEM'],
  ['switch', 'SHSW-21'],
  ['switch1', 'SHSW-1'],
  ['switch1l', 'SHSW-L'],
  ['switch1pm', 'SHSW-PM'],
  ['switch25', 'SHSW-25'],
  ['uni', 'SHUNI-1'],
]);

/** What to compare with a device's model to see whether an archive fits. Undefined when neither of the two is known. */
export function modelOfArchive(application: string, deviceModel: string): string | undefined {
  // The RGBW2 has had an application for each of its modes.
  const model = MODELS.get(application.replace(/^rgbw2-.*/, 'rgbw2'));
  return model ?? ([...MODELS.values()].includes(deviceModel) ? application : undefined);
}
