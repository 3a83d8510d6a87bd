#include "settings_store.h"

#include "text.h"

namespace esphome::oxrs {
namespace {

uint32_t crc32(std::string_view bytes) {
  constexpr uint32_t POLYNOMIAL = 0xedb88320;
  uint32_t crc = UINT32_MAX;
  for (const char byte : bytes) {
    crc ^= static_cast<uint8_t>(byte);
    for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ ((crc & 1) != 0 ? POLYNOMIAL : 0);
  }
  return ~crc;
}

Json parse_record(std::string_view bytes) {
  const std::optional<uint32_t> crc = parse_unsigned(take_until(bytes, "\n"));
  return crc == crc32(bytes) ? Json::parse(bytes, 2 * Json::MAX_VALUES) : Json();
}

/// Nothing if memory ran out.
std::optional<std::string> format_record(const Settings &settings, int sequence) {
  const AllocationWatch memory;
  const std::string text = Json::object()
                               .set("version", SettingsStore::VERSION)
                               .set("sequence", sequence)
                               .set("password", settings.password)
                               .set("mqtt", settings.mqtt)
                               .set("config", settings.config)
                               .dump();
  if (memory.failed()) return {};
  return std::to_string(crc32(text)) + "\n" + text;
}

}  // namespace

Settings SettingsStore::load() {
  const AllocationWatch memory;
  Json newest;
  for (int slot = 0; slot < Slots::COUNT; slot++) {
    Json record = parse_record(slots_.read_slot(slot));
    if (record["sequence"].as_int() <= newest["sequence"].as_int()) continue;
    newest = std::move(record);
    next_slot_ = (slot + 1) % Slots::COUNT;
  }
  sequence_ = newest["sequence"].as_int();
  holds_newer_version_ = newest["version"].as_int() > VERSION;
  Settings settings{std::string(newest["password"].as_string())};
  if (!holds_newer_version_) {
    settings.mqtt = Json::copy_of(newest["mqtt"]);
    settings.config = Json::copy_of(newest["config"]);
  }
  load_failed_ = memory.failed();
  return settings;
}

Problem SettingsStore::save(const Settings &settings) {
  if (holds_newer_version_) return "a newer firmware wrote the stored settings: update this one, or reset its config";
  const std::optional<std::string> record = format_record(settings, sequence_ + 1);
  return record && !load_failed_ ? write(*record) : OUT_OF_MEMORY;
}

Problem SettingsStore::write(const std::string &record) {
  if (!slots_.write_slot(next_slot_, record)) return "the settings could not be written";
  sequence_++;
  next_slot_ = (next_slot_ + 1) % Slots::COUNT;
  return {};
}

Problem SettingsStore::reset_to(const Settings &settings) {
  // Both records are built first, so that a lack of memory cannot leave the reset half done.
  const std::optional<std::string> records[Slots::COUNT] = {format_record(settings, sequence_ + 1),
                                                            format_record(settings, sequence_ + 2)};
  if (load_failed_ || !records[0] || !records[1]) return OUT_OF_MEMORY;
  holds_newer_version_ = false;
  for (const auto &record : records) {
    if (Problem problem = write(*record)) return problem;
  }
  return {};
}

}  // namespace esphome::oxrs
