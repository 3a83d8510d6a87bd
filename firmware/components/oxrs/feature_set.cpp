#include "feature_set.h"

#include "schema.h"

namespace esphome::oxrs {
namespace {

constexpr const char *DEVICE_COMMANDS = R"({
  "restart": {"title": "Restart", "type": "boolean"},
  "force": {"title": "Restart even during an alarm or while a motor runs", "type": "boolean"},
  "queryState": {"title": "Answer with the state of every feature", "type": "boolean"},
  "requestId": {"title": "Repeated in the answer over MQTT", "type": "string", "maxLength": 64}
})";

void add_members(Json &object, JsonView members) {
  for (JsonView member : members) object.set(member.key(), Json::copy_of(member));
}

Json object_schema(Json properties) {
  return Json::object()
      .set("$schema", "http://json-schema.org/draft-07/schema#")
      .set("type", "object")
      .set("additionalProperties", false)
      .set("properties", std::move(properties));
}

bool is_addressed(const Extension &extension, JsonView command) {
  const Json properties = Json::parse(extension.command_schema());
  for (JsonView member : command) {
    if (properties[member.key()].exists()) return true;
  }
  return false;
}

JsonView entry_like(JsonView list, JsonView entry) {
  for (JsonView candidate : list) {
    if (candidate["index"].equals(entry["index"])) return candidate;
  }
  return {};
}

bool is_indexed_list(JsonView value) { return value.is_array() && value.at(0)["index"].exists(); }

}  // namespace

Json FeatureSet::describe() const {
  Json all = Json::object();
  for (const Extension *extension : extensions_) {
    if (!extension->feature().empty()) all.set(extension->feature(), extension->describe());
  }
  return all;
}

Json FeatureSet::state() const {
  Json all = Json::object();
  for (const Extension *extension : extensions_) all.set(extension->feature(), extension->state());
  return all;
}

Problem FeatureSet::restart_veto() const {
  for (const Extension *extension : extensions_) {
    if (Problem veto = extension->restart_veto()) return veto;
  }
  return {};
}

Json FeatureSet::config_schema() const {
  Json properties = Json::object();
  for (const Extension *extension : extensions_) add_members(properties, Json::parse(extension->config_schema()));
  return object_schema(std::move(properties));
}

Problem FeatureSet::check_config(JsonView config) const {
  if (Problem problem = check_schema(config_schema(), config)) return problem;
  for (const Extension *extension : extensions_) {
    if (Problem problem = extension->check_config(config)) return problem;
  }
  return {};
}

void FeatureSet::apply_config(JsonView config) {
  for (Extension *extension : extensions_) extension->apply_config(config);
}

Json FeatureSet::usable_part(JsonView config) const {
  if (!check_config(config)) return Json::copy_of(config);
  Json usable = Json::object();
  for (JsonView member : config) {
    usable.set(member.key(), Json::copy_of(member));
    if (check_config(usable)) usable.remove(member.key());
  }
  return usable;
}

Json FeatureSet::command_schema() const {
  Json properties = Json::object();
  for (const Extension *extension : extensions_) add_members(properties, Json::parse(extension->command_schema()));
  add_members(properties, Json::parse(DEVICE_COMMANDS));
  return object_schema(std::move(properties));
}

Problem FeatureSet::check_command(JsonView command) const {
  if (Problem problem = check_schema(command_schema(), command)) return problem;
  for (const Extension *extension : extensions_) {
    if (!is_addressed(*extension, command)) continue;
    if (Problem problem = extension->check_command(command)) return problem;
  }
  return {};
}

Json FeatureSet::run_command(JsonView command) {
  Json results = Json::object();
  for (Extension *extension : extensions_) {
    if (is_addressed(*extension, command)) results.set(extension->feature(), extension->run_command(command));
  }
  return results;
}

Json merge_config(JsonView base, JsonView changes) {
  if (!changes.exists()) return Json::copy_of(base);
  if (base.is_object() && changes.is_object()) {
    Json merged = Json::copy_of(base);
    for (JsonView member : changes) merged.set(member.key(), merge_config(base[member.key()], member));
    return merged;
  }
  if (!is_indexed_list(base) || !is_indexed_list(changes)) return Json::copy_of(changes);
  Json merged = Json::array();
  for (JsonView entry : base) merged.push(merge_config(entry, entry_like(changes, entry)));
  for (JsonView entry : changes) {
    if (!entry_like(base, entry).exists()) merged.push(Json::copy_of(entry));
  }
  return merged;
}

}  // namespace esphome::oxrs
