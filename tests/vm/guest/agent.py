"""Runs in the guest: answers the host's requests, one JSON line each, with the functions of its siblings."""

import importlib
import json
import traceback

PORT = "/dev/virtio-ports/agent"


def answer(request):
    module, function = request["function"].split(".")
    try:
        return {
            "result": getattr(importlib.import_module(module), function)(
                *request["args"], **request["kwargs"]
            )
        }
    except Exception:
        return {"error": traceback.format_exc()}


def main():
    with open(PORT, "r+b", buffering=0) as port, open(port.fileno(), "rb", closefd=False) as requests:

        def send(message):
            data = json.dumps(message).encode() + b"\n"
            while data:
                data = data[port.write(data) :]

        send({"result": "booted"})
        for line in requests:
            request = json.loads(line)
            send({"id": request["id"], **answer(request)})


main()
