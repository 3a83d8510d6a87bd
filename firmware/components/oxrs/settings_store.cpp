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

}  // namespace

Settings SettingsStore::load() {
  Json newest;
  for (int slot = 0; slot < Slots::COUNT; slot++) {
    Json record = parse_record(slots_.read_slot(slot));
    if (record["sequence"].as_int() <= newest["sequence"].as_int()) continue;
    newest = std::move(record);
    next_slot_ = (slot + 1) % Slots::COUNT;
  }
  sequence_ = newest["sequence"].as_int();
  holds_newer_version_ = newest["version"].as_int() > VERSION;
  const std::string password(newest["password"].as_string());
  if (holds_newer_version_) return {password};
  return {password, Json::copy_of(newest["mqtt"]), Json::copy_of(newest["config"])};
}

Problem SettingsStore::save(const Settings &settings) {
  if (holds_newer_version_) return "a newer firmware wrote the stored settings: update this one, or reset its config";
  const std::string record = Json::object()
                                 .set("version", VERSION)
                                 .set("sequence", sequence_ + 1)
                                 .set("password", settings.password)
                                 .set("mqtt", settings.mqtt)
                                 .set("config", settings.config)
                                 .dump();
  if (!slots_.write_slot(next_slot_, std::to_string(crc32(record)) + "\n" + record)) {
    return "the settings could not be written";
  }
  sequence_++;
  next_slot_ = (next_slot_ + 1) % Slots::COUNT;
  return {};
}

Problem SettingsStore::reset_to(const Settings &settings) {
  holds_newer_version_ = false;
  for (int slot = 0; slot < Slots::COUNT; slot++) {
    if (Problem problem = save(settings)) return problem;
  }
  return {};
}

}  // namespace esphome::oxrs
