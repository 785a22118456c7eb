"""Starts LocalStack with the Node executor. Must lead a process group, which ends when standard input closes."""

import os
import signal
import sys
import threading

from localstack.runtime.main import main
from localstack.services.lambda_.invocation import runtime_executor
from localstack.utils.aws import aws_stack

from node_executor import NodeExecutor

LOCAL_HOSTS = {None, "localhost", "127.0.0.1", "::1"}


def stay_on_this_machine(event: str, args: tuple[object, ...]) -> None:
    """Some of LocalStack's services download what they need, and no setting stops them."""
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = args[0]
    elif event in ("socket.connect", "socket.sendto") and isinstance(args[1], tuple):
        host = args[1][0]
    else:
        return
    if host not in LOCAL_HOSTS:
        print(f"Refused to reach {host}")
        raise OSError(f"{host} is not this machine")


def end_with_parent() -> None:
    # Under hypercorn LocalStack outlives a SIGTERM, and it has no state to save.
    sys.stdin.buffer.read()
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    # Set directly: an entry point that LocalStack fails to find makes it fall back to Docker, with only a warning.
    runtime_executor.get_runtime_executor = lambda: NodeExecutor
    # Otherwise it looks its own name for S3 up in public DNS.
    aws_stack.CACHE_S3_HOSTNAME_DNS_STATUS = False
    sys.addaudithook(stay_on_this_machine)
    threading.Thread(target=end_with_parent, daemon=True).start()
    main()
