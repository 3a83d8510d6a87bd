#include "settings.h"

#include <charconv>
#include <string_view>

namespace esphome::proximity {

const char *const SETTINGS_SCHEMA = R"json({"proximity":{"title":"Proximity","type":"object","properties":{
"zone":{"title":"Zone","description":"intimate, personal (default), social, public, or a threshold from -100 to -1 dBm","type":["integer","string"]},
"timeoutSeconds":{"title":"Last-seen timeout","description":"Default 60; with 0 nothing departs","type":"integer","minimum":0,"maximum":86400},
"reportIntervalMs":{"title":"Least time between RSSI reports","description":"Default 200","type":"integer","minimum":50,"maximum":60000},
"include":{"title":"Only these MACs and OUIs","type":"array","maxItems":32,"items":{"type":"string"}},
"exclude":{"title":"Never these MACs and OUIs","type":"array","maxItems":32,"items":{"type":"string"}},
"inclusive":{"title":"An empty include list admits every device","description":"Default true","type":"boolean"},
"resolveIp":{"title":"Find IP addresses by ARP","description":"Default false; the button needs it","type":"boolean"},
"closeby":{"title":"Publish on the closeby topic","description":"Default true","type":"boolean"},
"track":{"title":"MAC to blink or beep for","description":"Empty for none","type":"string"},
"blink":{"title":"Blink for the tracked device","description":"Default true","type":"boolean"},
"beep":{"title":"Beep for the tracked device","description":"Default false","type":"boolean"},
"switches":{"title":"MACs and OUIs of the Sonoffs that the button works","description":"Default D8:F1:5B","type":"array","maxItems":32,"items":{"type":"string"}},
"switchPort":{"title":"Port of those Sonoffs","description":"Default 8081","type":"integer","minimum":1,"maximum":65535}
}}})json";

namespace {

struct Zone {
  std::string_view name;
  int threshold;
};

constexpr Zone ZONES[] = {{"intimate", -20}, {"personal", -40}, {"social", -60}, {"public", -80}};

oxrs::Problem read_zone(oxrs::JsonView zone, int &threshold) {
  if (!zone.exists()) return {};
  const std::string_view text = zone.as_string();
  const Zone *named = std::ranges::find(ZONES, text, &Zone::name);
  threshold = named != std::end(ZONES) ? named->threshold : zone.as_int();
  const char *end = text.data() + text.size();
  const bool readable = named != std::end(ZONES) || std::from_chars(text.data(), end, threshold).ptr == end;
  if (!readable || threshold < -100 || threshold > -1)
    return "proximity.zone must be intimate, personal, social, public, or a number from -100 to -1";
  return {};
}

oxrs::Problem read_patterns(oxrs::JsonView list, std::vector<MacPattern> &patterns) {
  if (!list.exists()) return {};
  patterns.clear();
  for (oxrs::JsonView entry : list) {
    const auto pattern = parse_mac_pattern(entry.as_string());
    if (!pattern) {
      return "proximity." + std::string(list.key()) + "[" + std::to_string(patterns.size()) +
             "] must be a MAC such as AA:BB:CC:DD:EE:FF or an OUI such as AA:BB:CC";
    }
    patterns.push_back(*pattern);
  }
  return {};
}

oxrs::Problem read_tracked(std::string_view text, Mac &track) {
  if (text.empty()) return {};
  const auto pattern = parse_mac_pattern(text);
  if (!pattern || pattern->is_oui) return "proximity.track must be a MAC such as AA:BB:CC:DD:EE:FF, or empty";
  track = pattern->value;
  return {};
}

}  // namespace

oxrs::Problem read_settings(oxrs::JsonView config, Settings &settings) {
  if (config["timeoutSeconds"].exists())
    settings.timeout_ms = static_cast<uint32_t>(config["timeoutSeconds"].as_int()) * 1000;
  settings.report_interval_ms =
      static_cast<uint32_t>(config["reportIntervalMs"].as_int(static_cast<int>(settings.report_interval_ms)));
  settings.switch_port = static_cast<uint16_t>(config["switchPort"].as_int(settings.switch_port));
  settings.inclusive = config["inclusive"].as_bool(settings.inclusive);
  settings.resolve_ip = config["resolveIp"].as_bool(settings.resolve_ip);
  settings.closeby = config["closeby"].as_bool(settings.closeby);
  settings.blink = config["blink"].as_bool(settings.blink);
  settings.beep = config["beep"].as_bool(settings.beep);

  for (const oxrs::Problem &problem : {
           read_zone(config["zone"], settings.threshold),
           read_patterns(config["include"], settings.include),
           read_patterns(config["exclude"], settings.exclude),
           read_patterns(config["switches"], settings.switches),
           read_tracked(config["track"].as_string(), settings.track),
       }) {
    if (problem) return problem;
  }
  return {};
}

}  // namespace esphome::proximity
