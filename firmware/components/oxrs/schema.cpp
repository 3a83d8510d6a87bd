#include "schema.h"

namespace esphome::oxrs {
namespace {

bool has_type(JsonView value, std::string_view type) {
  return (type == "object" && value.is_object()) || (type == "array" && value.is_array()) ||
         (type == "string" && value.is_string()) || (type == "integer" && value.is_integer()) ||
         (type == "number" && value.is_number()) || (type == "boolean" && value.is_bool()) ||
         (type == "null" && value.is_null());
}

Problem check_type(JsonView types, JsonView value) {
  if (!types.exists() || has_type(value, types.as_string())) return {};
  for (JsonView type : types) {
    if (has_type(value, type.as_string())) return {};
  }
  return "must be of type " + types.dump();
}

Problem check_enum(JsonView choices, JsonView value) {
  if (!choices.exists()) return {};
  for (JsonView choice : choices) {
    if (choice.equals(value)) return {};
  }
  return "must be one of " + choices.dump();
}

Problem check_range(double amount, JsonView least, JsonView most, const char *verb, const char *unit) {
  if (amount < least.as_number(amount)) return std::string("must ") + verb + " at least " + least.dump() + unit;
  if (amount > most.as_number(amount)) return std::string("must ") + verb + " at most " + most.dump() + unit;
  return {};
}

Problem check_own_rules(JsonView schema, JsonView value) {
  if (Problem problem = check_type(schema["type"], value)) return problem;
  if (Problem problem = check_enum(schema["enum"], value)) return problem;
  if (value.is_number()) return check_range(value.as_number(), schema["minimum"], schema["maximum"], "be", "");
  if (value.is_string()) {
    return check_range(value.as_string().size(), schema["minLength"], schema["maxLength"], "have", " bytes");
  }
  if (value.is_array()) return check_range(value.size(), schema["minItems"], schema["maxItems"], "have", " items");
  return {};
}

std::string member_path(const std::string &path, std::string_view key) {
  constexpr size_t MAX_QUOTED_KEY = 64;
  return (path.empty() ? "" : path + ".") + std::string(key.substr(0, MAX_QUOTED_KEY));
}

Problem check_at(const std::string &path, JsonView schema, JsonView value);

Problem check_members(const std::string &path, JsonView schema, JsonView object) {
  for (JsonView key : schema["required"]) {
    if (!object[key.as_string()].exists()) return member_path(path, key.as_string()) + " is missing";
  }
  const JsonView properties = schema["properties"];
  if (!properties.exists()) return {};
  for (JsonView member : object) {
    const JsonView rules = properties[member.key()];
    if (!rules.exists()) return member_path(path, member.key()) + " is not a known key";
    if (Problem problem = check_at(member_path(path, member.key()), rules, member)) return problem;
  }
  return {};
}

Problem check_at(const std::string &path, JsonView schema, JsonView value) {
  if (Problem problem = check_own_rules(schema, value)) return (path.empty() ? "the document" : path) + " " + *problem;
  if (value.is_object()) return check_members(path, schema, value);
  size_t index = 0;
  for (JsonView item : value) {
    if (Problem problem = check_at(path + "[" + std::to_string(index++) + "]", schema["items"], item)) return problem;
  }
  return {};
}

}  // namespace

Problem check_schema(JsonView schema, JsonView document) {
  if (!document.exists()) return "not JSON, or too deeply nested, or too many values, or the device is out of memory";
  return check_at("", schema, document);
}

}  // namespace esphome::oxrs
