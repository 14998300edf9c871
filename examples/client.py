#!/usr/bin/env python3
"""A small gRPC client for haggle's daemons. It prints each answer as one line of JSON.

    pip install grpcio grpcio-reflection
    client.py 127.0.0.1:7401 watch
    client.py 127.0.0.1:7401 replace tomorrow.lp --tls-dir certs/agents/car1
    client.py 127.0.0.1:7400 run --tls-dir certs/operator

It learns the services by reflection, so it needs no .proto file and no generated code.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import grpc
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.json_format import MessageToDict
from google.protobuf.message_factory import GetMessageClass
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

# The calls that take no argument.
PLAIN_CALLS = {
    "state": "haggle.v1.Agent.GetState",
    "plan": "haggle.v1.Agent.GetPlan",
    "stop": "haggle.v1.Agent.StopRun",
    "roster": "haggle.v1.Coordinator.GetRoster",
    "health": "grpc.health.v1.Health.Check",
}


def connect(address: str, tls_dir: Path | None) -> grpc.Channel:
    # A large agent's plan passes gRPC's usual 4 MB.
    options: list[tuple[str, int | str]] = [("grpc.max_receive_message_length", -1)]
    if tls_dir is None:
        return grpc.insecure_channel(address, options)
    authority, key, certificate = (
        (tls_dir / name).read_bytes() for name in ("ca.pem", "key.pem", "cert.pem")
    )
    # Every certificate from `haggle certs` is valid for this name, wherever its daemon runs.
    options.append(("grpc.ssl_target_name_override", "haggle"))
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(authority, key, certificate), options)


class Client:
    def __init__(self, channel: grpc.Channel) -> None:
        self.channel = channel
        self.pool = DescriptorPool(ProtoReflectionDescriptorDatabase(channel))

    def call(self, name: str, **fields: object) -> Any:
        """The answer of a method such as haggle.v1.Agent.GetState, or its stream of answers."""
        service, method_name = name.rsplit(".", 1)
        method = self.pool.FindServiceByName(service).methods_by_name[method_name]
        request, response = GetMessageClass(method.input_type), GetMessageClass(method.output_type)
        kind = self.channel.unary_stream if method.server_streaming else self.channel.unary_unary
        return kind(f"/{service}/{method_name}", request.SerializeToString, response.FromString)(
            request(**fields)
        )


def answers(client: Client, command: str, file: Path | None) -> Iterator[Any]:
    if command == "watch":
        for state in client.call("haggle.v1.Agent.WatchState", interval_ms=500):
            yield state
            # A run has a reason once it has ended.
            if state.summary.reason:
                return
    elif command == "replace" and file:
        yield client.call("haggle.v1.Agent.ReplaceModel", file_name=file.name, content=file.read_bytes())
    elif command == "run":
        network = file.read_text(encoding="utf-8") if file else None
        yield client.call("haggle.v1.Coordinator.StartRun", network_toml=network)
    else:
        yield client.call(PLAIN_CALLS[command])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("address", help="HOST:PORT of an agent, or of the coordinator for roster and run")
    parser.add_argument("command", choices=[*PLAIN_CALLS, "watch", "replace", "run"])
    parser.add_argument("file", nargs="?", type=Path, help="a model for replace; a network.toml for run")
    parser.add_argument("--tls-dir", type=Path, help="a folder with ca.pem, cert.pem and key.pem")
    args = parser.parse_args()
    if args.command == "replace" and args.file is None:
        parser.error("replace needs the model's file")
    try:
        with connect(args.address, args.tls_dir) as channel:
            for answer in answers(Client(channel), args.command, args.file):
                fields = MessageToDict(
                    answer, always_print_fields_with_no_presence=True, preserving_proto_field_name=True
                )
                print(json.dumps(fields), flush=True)
    except grpc.RpcError as error:
        sys.exit(f"{error.code().name}: {error.details()}")
    except OSError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
