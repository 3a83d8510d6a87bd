interface HelpTopic {
  summary: string;
  sections: Record<string, [term: string, meaning: string][]>;
  notes: string;
}

/** The pages of `espctl help` that are about no single command. docs/scripting.md has the same facts. */
export const HELP_TOPICS: Record<string, HelpTopic> = {
  selectors: {
    summary: 'How to choose devices with --device and --exclude.',
    sections: {
      SELECTORS: [
        ['porch', 'The device of that name, in any letter case.'],
        ["'hall-*'", 'Every name that matches. The wildcards are * and ?.'],
        ['tag:upstairs', 'Every device with that tag.'],
        ['kind:esphome', 'Every device of that firmware family.'],
        ['all', 'Every adopted device.'],
        ['A4:CF:12:B3:C4:D5', 'The device with that MAC address.'],
        ['192.168.1.5', 'The device at that address, host name or URL, even if it is not adopted.'],
      ],
      EXAMPLES: [
        ['espctl light off -d porch -d shelf', 'Two devices.'],
        ['espctl light off -d all --exclude tag:night', 'All but some.'],
      ],
    },
    notes:
      'In a group, a device that cannot do the job is skipped. Without --device, espctl uses ESPCTL_DEVICE, then the ' +
      'choice of `espctl device use`, then the only device that can do the job. Commands that check the whole house, ' +
      'such as `status`, use all devices.',
  },
  'exit-codes': {
    summary: 'What each exit code means.',
    sections: {
      'EXIT CODES': [
        ['0', 'Done. Add --strict to fail when a device cannot confirm a change.'],
        ['1', 'A device or a tool refused or failed.'],
        ['2', 'The command or its input is wrong. Nothing was sent to the device concerned.'],
        ['3', 'A device is unreachable, or did not answer in time.'],
        ['4', 'A password or key is missing, or was refused.'],
        ['5', 'Some devices succeeded and some failed.'],
        ['6', 'A check found something: an alarm, a fault, drift or a pending update.'],
        ['129, 130, 143', 'Stopped by SIGHUP, SIGINT (Ctrl-C) or SIGTERM.'],
      ],
    },
    notes:
      'When several apply, the first of 2, 6, 5, 4, 3 and 1 wins. With --json, each failure also has an `error.code` ' +
      'that names the cause.',
  },
  environment: {
    summary: 'The environment variables that espctl reads.',
    sections: {
      DEFAULTS: [
        ['ESPCTL_DEVICE', 'The default for --device.'],
        ['ESPCTL_BROKER', 'The default MQTT broker, as a URL.'],
        ['ESPCTL_HOME', 'The folder for adopted devices, secrets and history.'],
        ['ESPCTL_CACHE', 'The folder for builds and the firmware toolchain.'],
        ['ESPCTL_NO_PROMPT', 'Never prompt, even at a terminal.'],
        ['NO_COLOR', 'Print no colours.'],
      ],
      SECRETS: [
        ['ESPCTL_USERNAME', "A device's web user name."],
        ['ESPCTL_PASSWORD', "A device's password."],
        ['ESPCTL_KEY', "An ESPHome node's API encryption key."],
        ['ESPCTL_OTA_PASSWORD', "A device's OTA password."],
        ['ESPCTL_BROKER_PASSWORD', 'The password for a broker URL that names only a user.'],
        ['ESPCTL_WIFI_PASSWORD', 'The WiFi password for `provision` and `flash --wifi`.'],
        ['ESPCTL_COAP_KEY', 'The pre-shared key for coaps:// URLs.'],
      ],
      TOOLS: [
        ['ESPCTL_ESPHOME', 'An `esphome` program to use instead of the one that espctl installs.'],
        ['ESPCTL_PYTHON', 'The Python with which espctl installs ESPHome.'],
      ],
    },
    notes: "A device's variables apply only when it has no stored secret of that kind. `espctl adopt` stores them.",
  },
};
