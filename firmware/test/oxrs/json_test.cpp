#include "fakes.h"
#include "oxrs/schema.h"

TEST_CASE("JSON that is broken or past a limit does not parse") {
  const std::string deep = std::string(11, '[') + std::string(11, ']');
  for (const std::string &text : std::vector<std::string>{"", "{", "{} x", R"({"a":})", R"("a\u0000b")", R"("\)", deep,
                                                          std::string(100000, '['), std::string("{}\0", 3)}) {
    CHECK_MESSAGE(!Json::parse(text).exists(), text.substr(0, 20));
  }
  CHECK(!Json::parse("[1,2,3,4]", 4).exists());
  CHECK(Json::parse(deep.substr(1, 20) + "\r\n").exists());
  CHECK(Json::parse(R"(["[[[[[[[[[[[[\"", "\\u0000"])").size() == 2);
}

TEST_CASE("a missing or mistyped value gives the fallback") {
  const Json value = Json::parse(R"({"big":1e30,"text":"7","list":[true]})");
  CHECK(value["big"].as_int(-1) == -1);
  CHECK(value["text"].as_int(-1) == -1);
  CHECK(value["none"]["deeper"].at(3).as_string("x") == "x");
  CHECK(value["list"].at(0).as_bool());
}

TEST_CASE("building JSON escapes text, rounds floats and leaves out what does not exist") {
  const Json value = Json::object().set("a", 1).set("a", "\"\n").set("b", 21.3f).set("c", Json()).set("d", UINT32_MAX);
  CHECK(value.dump() == R"({"a":"\"\n","b":21.3,"d":4294967295})");
}

TEST_CASE("a schema refusal names the place and the rule") {
  const Json schema = Json::parse(R"({"type":"object","properties":{"inputs":{"type":"array","maxItems":2,"items":{
    "type":"object","required":["index"],"properties":{"index":{"type":"integer","minimum":1,"maximum":48},
    "type":{"enum":["contact","switch"]},"name":{"type":["string","null"],"maxLength":3}}}}}})");
  const std::pair<const char *, const char *> cases[] = {
      {R"({"inputs":[{"index":48,"type":"switch","name":null}]})", ""},
      {R"([])", R"(the document must be of type "object")"},
      {R"({"input":[]})", "input is not a known key"},
      {R"({"inputs":[{},{},{}]})", "inputs must have at most 2 items"},
      {R"({"inputs":[{"index":1},{}]})", "inputs[1].index is missing"},
      {R"({"inputs":[{"index":0}]})", "inputs[0].index must be at least 1"},
      {R"({"inputs":[{"index":49}]})", "inputs[0].index must be at most 48"},
      {R"({"inputs":[{"index":1.5}]})", R"(inputs[0].index must be of type "integer")"},
      {R"({"inputs":[{"index":1e999}]})", R"(inputs[0].index must be of type "integer")"},
      {R"({"inputs":[{"index":3,"type":null}]})", R"(inputs[0].type must be one of ["contact","switch"])"},
      {R"({"inputs":[{"index":3,"name":"hall"}]})", "inputs[0].name must have at most 3 bytes"},
  };
  for (const auto &[document, problem] : cases) {
    CHECK(check_schema(schema, Json::parse(document)).value_or("") == problem);
  }
}

TEST_CASE("a config message merges by key and by index") {
  const Json base = Json::parse(R"({"a":1,"list":[1,2],"inputs":[{"index":3,"invert":true},{"index":6}]})");
  const Json changes = Json::parse(R"({"list":[3],"inputs":[{"index":9},{"index":3,"type":"press"}]})");
  CHECK(merge_config(base, changes).dump() ==
        R"({"a":1,"list":[3],"inputs":[{"index":3,"invert":true,"type":"press"},{"index":6},{"index":9}]})");
}
