"""Calls a daemon's gRPC routes. It learns them by reflection, so the package holds no generated code."""

import os
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import grpc
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.json_format import MessageToDict
from google.protobuf.message_factory import GetMessageClass
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from ._errors import DaemonError
from ._tunnel import Tunnel

OPTIONS = [
    # A large party's plan passes gRPC's usual 4 MB.
    ("grpc.max_receive_message_length", -1),
    # A daemon that restarts is back in a moment, and gRPC's pauses would grow to two minutes.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    # A cut link would otherwise leave a watcher waiting for ever.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
    # Daemons are dialled directly, as the command dials them.
    ("grpc.enable_http_proxy", 0),
]


class TimedChannel:
    """Reflection's view of a channel. It sets no timeout itself, and would wait long for a frozen daemon."""

    def __init__(self, channel: grpc.Channel) -> None:
        self.channel = channel
        self.timeout: float | None = None

    def stream_stream(self, *route: Any, **coders: Any) -> Any:
        invoke = self.channel.stream_stream(*route, **coders)
        return lambda requests: invoke(requests, timeout=self.timeout)


class Connection:
    def __init__(self, address: str, tls_dir: str | os.PathLike[str] | None, meant: Sequence[str]) -> None:
        """`meant` has the tunnel's flags that say who must answer."""
        self.address = address
        self.metadata: list[tuple[str, bytes]] = []
        self.tunnel = None if tls_dir is None else Tunnel(address, tls_dir, meant)
        if self.tunnel:
            # gRPC would name the socket's path as the host, which HTTP/2 does not allow.
            options = [*OPTIONS, ("grpc.default_authority", "haggle")]
            self.channel = grpc.insecure_channel(f"unix:{self.tunnel.socket}", options)
        else:
            self.channel = grpc.insecure_channel(address, OPTIONS)
        self.reflection = TimedChannel(self.channel)
        self.pool = DescriptorPool(ProtoReflectionDescriptorDatabase(self.reflection))

    def close(self) -> None:
        self.channel.close()
        if self.tunnel:
            self.tunnel.close()

    def call(self, route: str, timeout: float | None = None, /, **fields: object) -> Any:
        """The answer of a route such as `haggle.v1.Agent/GetState`."""
        with self.translating():
            return self.begin(route, timeout, fields)

    def stream(self, route: str, timeout: float | None, **fields: object) -> Generator[Any, None, None]:
        with self.translating():
            answers = self.begin(route, timeout, fields)
            try:
                yield from answers
            finally:
                answers.cancel()

    def begin(self, route: str, timeout: float | None, fields: dict[str, object]) -> Any:
        service, name = route.split("/")
        self.reflection.timeout = timeout
        try:
            method = self.pool.FindServiceByName(service).methods_by_name[name]
        except KeyError:
            raise self.lacks(route) from None
        request, response = GetMessageClass(method.input_type), GetMessageClass(method.output_type)
        kind = self.channel.unary_stream if method.server_streaming else self.channel.unary_unary
        invoke = kind(f"/{route}", request.SerializeToString, response.FromString)
        return invoke(request(**fields), timeout=timeout, metadata=self.metadata)

    def lacks(self, route: str) -> DaemonError:
        advice = "a Party talks to its agent, and an Operator to the coordinator"
        return DaemonError(f"{self.address} does not serve {route}; {advice}", "UNIMPLEMENTED")

    @contextmanager
    def translating(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as error:
            code, cause = error.code().name, error.details()
            if code == "UNIMPLEMENTED":
                raise self.lacks("this call") from None
            if code == "UNAVAILABLE" and self.tunnel and (failure := self.tunnel.failure()):
                code, cause = failure[0], f"cannot use {self.address}: {failure[1]}"
            elif code == "UNAVAILABLE":
                cause = (
                    f"cannot reach {self.address}; check that it runs, and whether it needs tls_dir ({cause})"
                )
            raise DaemonError(cause, code) from None


def as_dict(message: Any) -> dict[str, Any]:
    """In protobuf's JSON form, with the field names of the .proto files."""
    fields = MessageToDict(
        message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True
    )
    return dict(fields)
