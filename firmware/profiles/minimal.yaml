.profile:
  description: The base alone, to start your own profile from
  chips: [esp32, esp32-c3, esp32-s3, host]
  variants:
    - { chip: esp32, manifest_url: "https://example.com/firmware/manifest.json" }
    - { chip: esp32-c3, console: uart }

substitutions:
  profile: minimal

packages:
  base: !include packages/base.yaml
