"""Comparing what a release offered with what is offered now. Each function yields a sentence for each loss."""

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
LOWER_LIMITS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
UPPER_LIMITS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def in_data(old, new, where=""):
    """An object may gain keys. All else must be equal."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from (
                in_data(value, new[key], f"{where}.{key}") if key in new else [f"{where}.{key} is gone"]
            )
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from in_data(*pair, f"{where}[{place}]")
    elif old != new:
        yield f"{where} was {old!r} and is {new!r}"


def in_python(old, new, where):
    """Both are from `interfaces.describe`."""
    for kind in ("values", "bases", "members"):
        yield from (f"{where} lost {lost}" for lost in old.get(kind, ()) if lost not in new.get(kind, ()))
    for name, member in old.get("members", {}).items():
        if name in new.get("members", {}):
            yield from in_python(member, new["members"][name], f"{where}.{name}")
    if "parameters" in old and "parameters" not in new:
        yield f"{where} can no longer be called"
    elif "parameters" in old:
        yield from _in_parameters(old["parameters"], new["parameters"], where)


def _in_parameters(old, new, where):
    by_name = {each["name"]: each for each in new}
    for place, was in enumerate(old):
        now = by_name.pop(was["name"], None)
        if now is None:
            yield f"{where} lost the parameter {was['name']}"
        elif now["kind"] not in (was["kind"], "POSITIONAL_OR_KEYWORD"):
            yield f"{where}: {was['name']} is passed differently"
        elif was["kind"] in POSITIONAL and new.index(now) != place:
            yield f"{where}: {was['name']} moved"
        elif was["default"] not in (None, now["default"]):
            yield f"{where}: the default of {was['name']} changed"
    for name, added in by_name.items():
        if added["default"] is None and not added["kind"].startswith("VAR_"):
            yield f"{where} now requires {name}"


def in_commands(old, new):
    for command, arguments in old.items():
        current = new.get(command, {})
        for flag, was in arguments.items():
            now = current.get(flag)
            if now is None:
                yield f"oofa {command} lost {flag}"
            elif now["default"] != was["default"] or now["required"] > was["required"]:
                yield f"oofa {command}: the default of {flag} changed"
            elif now["choices"] and not set(was["choices"] or [None]) <= set(now["choices"]):
                yield f"oofa {command}: {flag} takes fewer values"
        for flag in current.keys() - arguments.keys():
            if current[flag]["required"]:
                yield f"oofa {command} now requires {flag}"


class OpenApi:
    """Each request that was valid must still be, and each reply must still hold what a client could read from it.

    A reply may gain keys and enumerated values, as docs/architecture.md tells clients to expect.
    """

    def __init__(self, old, new):
        self.old, self.new = old, new

    def breaks(self):
        # Generated clients name their classes after these.
        for name in self.old["components"]["schemas"].keys() - self.new["components"]["schemas"].keys():
            yield f"the component {name} is gone"
        for path, operations in self.old["paths"].items():
            for method, was in operations.items():
                now, where = self.new["paths"].get(path, {}).get(method), f"{method.upper()} {path}"
                yield from self._operation(was, now, where) if now else [f"{where} is gone"]

    def _operation(self, old, new, where):
        for key in ("operationId", "tags", "security"):
            yield from in_data(old.get(key), new.get(key), f"{where} {key}")
        yield from self._request(_as_object(old), _as_object(new), f"{where} parameters")
        was, now = old.get("requestBody", {}), new.get("requestBody", {})
        if now.get("required") and not was.get("required"):
            yield f"{where} now requires a body"
        yield from self._contents(was, now, self._request, f"{where} body")
        for status, reply in old["responses"].items():
            if status in new["responses"]:
                yield from self._contents(reply, new["responses"][status], self._reply, f"{where} {status}")
            else:
                yield f"{where} {status} is gone"

    def _contents(self, old, new, compare, where):
        for media, content in old.get("content", {}).items():
            if media in new.get("content", {}):
                yield from compare(content["schema"], new["content"][media]["schema"], where)
            else:
                yield f"{where} lost {media}"

    def _request(self, old, new, where):
        for was in _alternatives(old, self.old):
            tried = [
                list(self._accepts(was, now, where))
                for now in _alternatives(new, self.new)
                if _within(was, now)
            ]
            yield from min(tried, key=len, default=[f"{where} no longer takes {was.get('type', 'anything')}"])

    def _accepts(self, old, new, where):
        tighter = [key for key in LOWER_LIMITS if key in new and (key not in old or new[key] > old[key])]
        tighter += [key for key in UPPER_LIMITS if key in new and (key not in old or new[key] < old[key])]
        tighter += [key for key in ("pattern", "multipleOf") if new.get(key) not in (None, old.get(key))]
        if "enum" in new and not ("enum" in old and set(old["enum"]) <= set(new["enum"])):
            tighter.append("enum")
        if new.get("additionalProperties") is False and old.get("additionalProperties") is not False:
            tighter.append("additionalProperties")
        yield from (f"{where} has a tighter {key}" for key in tighter)
        if "default" in old and new.get("default") != old["default"]:
            yield f"{where} has another default"
        for name in set(new.get("required", ())) - set(old.get("required", ())):
            yield f"{where} now requires {name}"
        yield from _parts(old, new, self._request, where)

    def _reply(self, old, new, where):
        for now in _alternatives(new, self.new):
            tried = [
                list(self._gives(was, now, where))
                for was in _alternatives(old, self.old)
                if _within(now, was)
            ]
            yield from min(tried, key=len, default=[f"{where} may now be {now.get('type', 'anything')}"])

    def _gives(self, old, new, where):
        for name in set(old.get("required", ())) - set(new.get("required", ())):
            yield f"{where}.{name} may now be missing"
        if "enum" in old and not set(old["enum"]) <= set(new.get("enum", old["enum"])):
            yield f"{where} lost a value"
        if old.get("format") not in (None, new.get("format")):
            yield f"{where} has another format"
        yield from _parts(old, new, self._reply, where)


def _parts(old, new, compare, where):
    for name, part in old.get("properties", {}).items():
        now = new.get("properties", {}).get(name)
        yield from [f"{where}.{name} is gone"] if now is None else compare(part, now, f"{where}.{name}")
    for key in ("items", "additionalProperties"):
        if isinstance(old.get(key), dict):
            yield from compare(old[key], new.get(key) or {}, f"{where}[]")


def _as_object(operation):
    named = {f"{each['in']} {each['name']}": each for each in operation.get("parameters", [])}
    return {
        "properties": {name: each["schema"] for name, each in named.items()},
        "required": [name for name, each in named.items() if each.get("required")],
    }


def _alternatives(schema, document):
    """The schema as a list of plain ones, each of a single type."""
    rest = {key: value for key, value in schema.items() if key not in ("$ref", "allOf", "oneOf", "anyOf")}
    if "$ref" in schema:
        options = [document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]]
    elif isinstance(schema.get("type"), list):
        options = [{"type": kind} for kind in rest.pop("type")]
    else:
        assert len(schema.get("allOf", ())) <= 1
        options = schema.get("oneOf") or schema.get("anyOf") or schema.get("allOf")
    return (
        [plain for option in options for plain in _alternatives(option | rest, document)]
        if options
        else [schema]
    )


def _within(inner, outer):
    kinds = inner.get("type"), outer.get("type")
    return kinds[1] in (None, kinds[0]) or kinds == ("integer", "number")
