"""Checks that the crates offer every public Rust item of the last release, and no new one by accident.

    public_api.py            names what is gone, changed or not listed, and then fails
    public_api.py --list     lists this checkout's new items in added-api.txt
    public_api.py --record   makes the items of this checkout the released ones

Each promise to a caller is one line of released-api.txt: a function's signature, a field's type, a trait that
a type implements, or that a struct or enum has no further members. A lost line is a break. A new one becomes
a promise at the next release, so it must be listed.
Items marked #[doc(hidden)] are not public.
It reads rustdoc's JSON against the libraries that `cargo build --release` made, so it compiles nothing else.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
RELEASED = Path(__file__).with_name("released-api.txt")
ADDED = Path(__file__).with_name("added-api.txt")
CARGO = os.environ.get("CARGO", "cargo")
# rustdoc also lists traits that only the compiler may name.
INTERNAL_TRAITS = {"Freeze", "UnsafeUnpin", "StructuralPartialEq", "TrivialClone"}

Json = dict[str, Any]


def output(*command: str) -> str:
    return subprocess.check_output(command, cwd=ROOT, text=True).strip()


def document_workspace(folder: Path) -> Iterator[Json]:
    """rustdoc's JSON for each library. `cargo doc` would check every dependency again."""
    messages = output(CARGO, "build", "--release", "--locked", "--message-format=json-render-diagnostics")
    libraries: dict[str, str] = {}
    script_variables: dict[str, dict[str, str]] = {}
    for message in map(json.loads, messages.splitlines()):
        package = message.get("package_id")
        if message["reason"] == "build-script-executed":
            script_variables[package] = {"OUT_DIR": message["out_dir"], **dict(message["env"])}
        elif message["reason"] == "compiler-artifact" and "bin" not in message["target"]["crate_types"]:
            # A crate that build scripts use too is compiled twice; theirs is not optimised.
            is_optimised = message["profile"]["opt_level"] != "0"
            if is_optimised or package not in libraries:
                libraries[package] = message["filenames"][0]
    host = output("rustc", "--print", "host-tuple")
    workspace = json.loads(output(CARGO, "metadata", "--format-version=1", f"--filter-platform={host}"))
    dependencies = {node["id"]: node["deps"] for node in workspace["resolve"]["nodes"]}
    for package in workspace["packages"]:
        if package["id"] not in workspace["workspace_members"]:
            continue
        target = next(target for target in package["targets"] if "lib" in target["kind"])
        command = ["rustdoc", target["src_path"], "--crate-name", target["name"], "--cap-lints=allow"]
        command += ["--edition", target["edition"], "-Zunstable-options", "--output-format=json"]
        command += [f"-Ldependency={workspace['target_directory']}/release/deps", f"--out-dir={folder}"]
        for used in dependencies[package["id"]]:
            if any(kind["kind"] is None for kind in used["dep_kinds"]):
                command.append(f"--extern={used['name']}={libraries[used['pkg']]}")
        # Only rustdoc may see RUSTC_BOOTSTRAP: under cargo it would have everything compiled again.
        variables = {"RUSTC_BOOTSTRAP": "1", "CARGO_PKG_VERSION": package["version"]}
        variables |= script_variables.get(package["id"], {})
        subprocess.run(command, check=True, env=os.environ | variables)
        yield json.loads((folder / f"{target['name']}.json").read_text())


def tagged(value: str | Json) -> tuple[str, Any]:
    """The variant and content of one of rustdoc's enums."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


class Crate:
    def __init__(self, document: Json, workspace: dict[tuple[str, ...], tuple["Crate", int]]) -> None:
        self.document, self.workspace = document, workspace
        # What `Self` stands for in the item being described.
        self.owner = "Self"
        for key, entry in document["paths"].items():
            if key in document["index"] and entry["crate_id"] == 0:
                workspace[(entry["kind"], *entry["path"])] = self, int(key)

    def item(self, key: int) -> Json:
        return self.document["index"][str(key)]

    def promises(self) -> Iterator[str]:
        root = self.document["root"]
        return self.describe(root, self.item(root)["name"])

    def describe(self, key: int, path: str) -> Iterator[str]:
        item = self.item(key)
        kind, body = tagged(item["inner"])
        is_exhaustive = "non_exhaustive" not in json.dumps(item["attrs"])
        if kind == "module":
            yield from self.members(body["items"], path)
        elif kind == "function":
            yield f"fn {path}{self.signature(body)}"
            if body["header"]["is_const"]:
                yield f"fn {path} is const"
        elif kind in ("struct", "variant"):
            yield f"{kind} {path}"
            yield from self.fields(body["kind"], path, is_exhaustive)
        elif kind == "enum":
            yield from self.members(body["variants"], path)
            if is_exhaustive:
                yield f"enum {path} has only {self.names(body['variants'])}"
        elif kind == "trait":
            self.owner = "Self"
            yield from self.members(body["items"], path)
            bodies = {key: tagged(self.item(key)["inner"])[1] for key in body["items"]}
            required = [key for key, one in bodies.items() if not (one.get("has_body") or one.get("type"))]
            yield f"trait {path}: {self.show(body['bounds'], ' + ')} requires only {self.names(required)}"
        else:
            yield f"{kind} {path}: {self.show(body.get('type')) if isinstance(body, dict) else ''}".rstrip()
        if kind in ("struct", "enum"):
            for block in body["impls"]:
                yield from self.implementation(self.item(block)["inner"]["impl"], path)

    def members(self, keys: list[int], path: str) -> Iterator[str]:
        for key in keys:
            kind, body = tagged(self.item(key)["inner"])
            if kind != "use":
                yield from self.describe(key, f"{path}::{self.item(key)['name']}")
                continue
            exported = path if body["is_glob"] else f"{path}::{body['name']}"
            origin = self.document["paths"].get(str(body["id"]), {"kind": "", "path": []})
            if str(body["id"]) in self.document["index"]:
                yield from self.describe(body["id"], exported)
            elif found := self.workspace.get((origin["kind"], *origin["path"])):
                yield from found[0].describe(found[1], exported)
            else:
                yield f"use {exported}"

    def names(self, keys: list[int]) -> str:
        return ", ".join(sorted(self.item(key)["name"] for key in keys)) or "nothing"

    def fields(self, shape: str | Json, path: str, is_exhaustive: bool) -> Iterator[str]:
        kind, body = tagged(shape)
        keys = body if kind == "tuple" else body["fields"] if body else []
        public = [key for key in keys if key is not None]
        for field in map(self.item, public):
            yield f"field {path}.{field['name']}: {self.show(field['inner']['struct_field'])}"
        has_private = public != keys or (isinstance(body, dict) and body["has_stripped_fields"])
        if is_exhaustive and not has_private:
            yield f"literal {path} has only {self.names(public)}"

    def implementation(self, block: Json, path: str) -> Iterator[str]:
        self.owner = self.show(block["for"])
        if block["trait"] is None:
            yield from self.members(block["items"], path)
        elif not block["blanket_impl"] and not block["is_negative"]:
            trait = self.named(block["trait"])
            if trait not in INTERNAL_TRAITS:
                yield f"impl {path}: {trait} for {self.owner}"

    def signature(self, function: Json) -> str:
        sig, generics = function["sig"], function["generics"]
        types = [(one["name"], one["kind"]["type"]) for one in generics["params"] if "type" in one["kind"]]
        bounds = [
            f"{name}: {self.show(one['bounds'], ' + ')}" for name, one in types if not one["is_synthetic"]
        ]
        clauses = [one["bound_predicate"] for one in generics["where_predicates"] if "bound_predicate" in one]
        bounds += [f"{self.show(one['type'])}: {self.show(one['bounds'], ' + ')}" for one in clauses]
        marks = [word for word in ("async", "unsafe") if function["header"][f"is_{word}"]]
        text = f"({self.show([kind for _, kind in sig['inputs']])}) -> {self.show(sig['output'])}"
        return " ".join([text, *marks, *(["where", ", ".join(bounds)] if bounds else [])])

    def named(self, path: Json) -> str:
        """A type or trait by its own name alone, so that it may move between private modules."""
        known = self.document["paths"].get(str(path["id"]))
        name = known["path"][-1] if known else path["path"].split("::")[-1]
        kind, args = tagged(path["args"] or "none")
        if kind == "parenthesized":
            return f"{name}({self.show(args['inputs'])}) -> {self.show(args['output'])}"
        if kind != "angle_bracketed":
            return name
        shown = [self.show(arg) for arg in args["args"] if "lifetime" not in arg]
        shown += [f"{one['name']} = {self.show(one['binding'])}" for one in args["constraints"]]
        return f"{name}<{', '.join(shown)}>" if shown else name

    def show(self, value: Any, separator: str = ", ") -> str:
        """A type, a bound or a list of them, without lifetimes' names."""
        if value is None:
            return "()"
        if isinstance(value, list):
            return separator.join(filter(None, map(self.show, value)))
        match tagged(value):
            case "resolved_path", path:
                return self.named(path)
            case "trait_bound", bound:
                return self.named(bound["trait"])
            case "generic", "Self":
                return self.owner
            case "generic" | "primitive" | "outlives", name:
                return str(name)
            case "type" | "equality" | "constraint", inner:
                return self.show(inner)
            case "borrowed_ref" | "raw_pointer", pointer:
                return f"&{'mut ' if pointer['is_mutable'] else ''}{self.show(pointer['type'])}"
            case "tuple", parts:
                return f"({self.show(parts)})"
            case "slice", element:
                return f"[{self.show(element)}]"
            case "array", array:
                return f"[{self.show(array['type'])}; {array['len']}]"
            case "impl_trait", bounds:
                return f"impl {self.show(bounds, ' + ')}"
            case "dyn_trait", dynamic:
                return "dyn " + " + ".join(self.named(one["trait"]) for one in dynamic["traits"])
            case "qualified_path", qualified:
                return f"{self.show(qualified['self_type'])}::{qualified['name']}"
            case "function_pointer", {"sig": sig}:
                return f"fn({self.show([kind for _, kind in sig['inputs']])}) -> {self.show(sig['output'])}"
            case kind, _:
                return "" if kind == "use" else kind
        raise AssertionError(value)


def current_promises() -> set[str]:
    workspace: dict[tuple[str, ...], tuple[Crate, int]] = {}
    with tempfile.TemporaryDirectory() as folder:
        crates = [Crate(document, workspace) for document in document_workspace(Path(folder))]
    return {promise for crate in crates for promise in crate.promises()}


def read(file: Path) -> set[str]:
    return set(file.read_text().splitlines()[1:])


def write(file: Path, heading: str, promises: set[str]) -> None:
    file.write_text("\n".join([f"# {heading}", *sorted(promises), ""]))


def main() -> None:
    if sys.argv[1:] not in ([], ["--list"], ["--record"]):
        sys.exit(__doc__)
    current = current_promises()
    if "--record" in sys.argv:
        commit = output("git", "rev-parse", "--short", "HEAD")
        write(RELEASED, f"The public Rust items of {commit}. Written by public_api.py --record.", current)
    released = read(RELEASED)
    added = current - released
    if sys.argv[1:]:
        write(ADDED, "The public Rust items since the last release. Written by public_api.py --list.", added)
    listed = read(ADDED)
    faults = {
        "no longer so": released - current,
        "not listed": added - listed,
        "listed but gone": listed - added,
    }
    for fault, promises in faults.items():
        for promise in sorted(promises):
            print(f"{fault}: {promise}")
    print(
        f"{len(released & current)} of {len(released)} promises of the release hold, and {len(added)} are new."
    )
    if added != listed:
        print("Hide the new items that users do not need, and then run `make public-api API=--list`.")
    sys.exit(1 if any(faults.values()) else 0)


if __name__ == "__main__":
    main()
