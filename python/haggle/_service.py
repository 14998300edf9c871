"""Serves `haggle.v1.Responder`, which proto/haggle/v1/responder.proto defines."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import cache
from typing import TYPE_CHECKING, Any

import grpc
from google.protobuf import text_format
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass

from ._errors import InputError
from ._responder import Fault, Offer

if TYPE_CHECKING:
    from typing_extensions import Self

# On the wire, a map is a list of such entries.
MESSAGES = """
name: "responder.proto" syntax: "proto3"
message_type { name: "Entry"
    field { name: "key" number: 1 type: TYPE_STRING }
    field { name: "value" number: 2 type: TYPE_DOUBLE } }
message_type { name: "RespondRequest"
    field { name: "agent" number: 1 type: TYPE_STRING }
    field { name: "prices" number: 2 label: LABEL_REPEATED type_name: "Entry" } }
message_type { name: "Offer"
    field { name: "cost" number: 1 type: TYPE_DOUBLE }
    field { name: "usage" number: 2 label: LABEL_REPEATED type_name: "Entry" }
    field { name: "values" number: 3 label: LABEL_REPEATED type_name: "Entry" } }
"""


@cache
def messages() -> list[Any]:
    pool = DescriptorPool()
    pool.Add(text_format.Parse(MESSAGES, FileDescriptorProto()))
    return [GetMessageClass(pool.FindMessageTypeByName(name)) for name in ("RespondRequest", "Offer")]


class Threads(Executor):
    """A thread for each call. A pool's threads would keep Python from ending while a solver hangs."""

    def submit(self, call: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        threading.Thread(target=lambda: future.set_result(call(*arguments, **keywords)), daemon=True).start()
        return future


class Server:
    """A running service. `address` is where it listens."""

    def __init__(self, address: str, answer: Callable[[str, dict[str, float]], Offer]) -> None:
        # Offers are the party's secret, and travel without TLS.
        if not re.fullmatch(r"unix:.+|(localhost|127(\.\d+){3}|\[::1\]):\d+", address):
            raise InputError(
                f"the address is {address!r}; give one on this machine, as 127.0.0.1:PORT or unix:PATH"
            )
        request_type, offer_type = messages()

        def respond(request: Any, context: Any) -> Any:
            try:
                offer = answer(request.agent, {entry.key: entry.value for entry in request.prices})
            except Fault as fault:
                return context.abort(grpc.StatusCode.ABORTED, ascii(str(fault)[:300])[1:-1])
            usage, values = (
                [{"key": k, "value": v} for k, v in one.items()] for one in (offer.usage, offer.values)
            )
            return offer_type(cost=offer.cost, usage=usage, values=values)

        method = grpc.unary_unary_rpc_method_handler(
            respond, request_type.FromString, offer_type.SerializeToString
        )
        service = grpc.method_handlers_generic_handler("haggle.v1.Responder", {"Respond": method})
        self._server = grpc.server(Threads(), [service], options=[("grpc.so_reuseport", 0)])
        try:
            port = self._server.add_insecure_port(address)
        except RuntimeError as error:
            raise InputError(f"cannot listen at {address}; is it in use, or is its path too long?") from error
        self.address = address if address.startswith("unix:") else f"{address.rpartition(':')[0]}:{port}"
        self._server.start()

    def wait(self) -> None:
        """Until another thread closes it, or Ctrl-C."""
        self._server.wait_for_termination()

    def close(self) -> None:
        self._server.stop(grace=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
