"""Runs each Lambda environment as a Node process. LocalStack's own executor needs Docker."""

import json
import os
import select
import subprocess
import sys
import tempfile
import time
from typing import BinaryIO

from localstack.services.lambda_.invocation.lambda_models import FunctionVersion, InvocationResult
from localstack.services.lambda_.invocation.runtime_executor import RuntimeExecutor

LOOPBACK = "127.0.0.1"
RUNTIME = os.path.join(os.path.dirname(__file__), "runtime.cjs")


class NodeExecutor(RuntimeExecutor):
    environment: dict[str, str]
    process: subprocess.Popen[bytes] | None = None
    replies: BinaryIO
    output: BinaryIO

    @classmethod
    def prepare_version(cls, function_version: FunctionVersion) -> None:
        function_version.config.code.prepare_for_execution()

    @classmethod
    def cleanup_version(cls, function_version: FunctionVersion) -> None:
        """LocalStack removes the unzipped code itself."""

    def start(self, env_vars: dict[str, object]) -> None:
        self.environment = {name: str(value) for name, value in env_vars.items()}
        self.environment["AWS_EC2_METADATA_DISABLED"] = "true"
        # This names a file of Lambda's own image.
        self.environment.pop("NODE_EXTRA_CA_CERTS", None)

    def stop(self) -> None:
        process, self.process = self.process, None
        if process:
            process.kill()
            process.wait()

    def invoke(self, payload: dict[str, str]) -> InvocationResult:
        timeout = self.function_version.config.timeout
        # As on Lambda, the invocation after a crash or a timeout starts cold.
        process = self.process if self.process and self.process.poll() is None else self._spawn()
        request = {**payload, "deadline": (time.time() + timeout) * 1000}
        process.stdin.write(json.dumps(request).encode() + b"\n")
        process.stdin.flush()

        answered, _, _ = select.select([self.replies], [], [], timeout)
        line = self.replies.readline() if answered else b""
        if line:
            reply = json.loads(line)
        else:
            self.stop()
            error = (
                {"errorType": "Runtime.ExitError", "errorMessage": "Runtime exited without providing a reason"}
                if answered
                else {"errorType": "Sandbox.Timedout", "errorMessage": f"Task timed out after {timeout} seconds"}
            )
            reply = {"failed": True, "body": json.dumps(error)}

        logs = self.get_logs()
        sys.stdout.write(logs)
        return InvocationResult(payload["invoke-id"], reply["body"].encode(), reply["failed"], logs)

    def get_logs(self) -> str:
        """What the function has written since the last call."""
        return self.output.read().decode(errors="replace") if hasattr(self, "output") else ""

    def get_address(self) -> str:
        return LOOPBACK

    def get_endpoint_from_executor(self) -> str:
        return LOOPBACK

    def get_runtime_endpoint(self) -> str:
        """The process answers through a pipe, and never calls this address."""
        return f"http://{LOOPBACK}"

    def _spawn(self) -> subprocess.Popen[bytes]:
        # Standard output is the log, so replies have a pipe of their own.
        read_end, write_end = os.pipe()
        self.replies = os.fdopen(read_end, "rb")
        with tempfile.NamedTemporaryFile() as log:
            self.output = os.fdopen(os.open(log.name, os.O_RDONLY), "rb")
            self.process = subprocess.Popen(
                [os.environ["PGSLUICE_NODE"], RUNTIME, str(write_end)],
                cwd=self.function_version.config.code.get_unzipped_code_location(),
                env=self.environment,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                pass_fds=[write_end],
            )
        os.close(write_end)
        return self.process
