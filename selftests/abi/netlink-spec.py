#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""usage: netlink-spec.py SPEC SCHEMA

Validates a netlink specification, and prints the C assertions that its header
must satisfy, so that the compiler can compare the two.
"""
import sys

import jsonschema
import yaml


def c_name(*parts):
    return "".join(parts).upper().replace("-", "_")


def numbered(prefix, entries, value):
    for entry in entries:
        if isinstance(entry, str):
            entry = {"name": entry}
        value = entry.get("value", value)
        yield c_name(prefix, entry["name"]), value
        value += 1


def constants(spec):
    family = spec["name"] + "-"
    yield c_name(spec["c-version-name"]), spec["version"]
    for item in spec["definitions"]:
        if item["type"] == "const":
            yield c_name(family, item["name"]), item["value"]
        else:
            yield from numbered(family + item["name"] + "-", item["entries"], 0)
    for item in spec["attribute-sets"]:
        yield from numbered(item["name-prefix"], item["attributes"], 1)
    operations = spec["operations"]
    yield from numbered(operations["name-prefix"], operations["list"], 1)


def strings(spec):
    yield c_name(spec["c-family-name"]), spec["name"]
    for group in spec["mcast-groups"]["list"]:
        yield c_name(spec["name"], "-genl-group-", group["name"]), group["name"]


def attributes_named(node):
    """All that an operation lists, at any depth."""
    for key, value in node.items():
        if key == "attributes":
            yield from value
        elif isinstance(value, dict):
            yield from attributes_named(value)


def main(spec_path, schema_path):
    with open(spec_path, encoding="utf-8") as file:
        spec = yaml.safe_load(file)
    with open(schema_path, encoding="utf-8") as file:
        jsonschema.validate(spec, yaml.safe_load(file), jsonschema.Draft7Validator)

    sets = {item["name"]: {attribute["name"] for attribute in item["attributes"]}
            for item in spec["attribute-sets"]}
    for operation in spec["operations"]["list"]:
        for name in attributes_named(operation):
            if name not in sets[operation["attribute-set"]]:
                sys.exit(f"{operation['name']}: no attribute {name}")

    print(f"#include <{spec['uapi-header']}>")
    for name, value in constants(spec):
        print(f'_Static_assert({name} == {value}, "{name}");')
    for name, text in strings(spec):
        print(f'_Static_assert(!__builtin_strcmp({name}, "{text}"), "{name}");')


if __name__ == "__main__":
    main(*sys.argv[1:])
