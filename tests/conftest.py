"""No test can reach a real cloud: S3 means one loopback port of our own, with dummy credentials."""

import logging
import os
import socket
import threading
import uuid
from dataclasses import dataclass

import pytest


@pytest.fixture(scope="session", autouse=True)
def s3_socket():
    """Bound for all the tests, and listening only once a test asks for `s3`."""
    with socket.socket() as bound, pytest.MonkeyPatch.context() as patch:
        bound.bind(("127.0.0.1", 0))
        for name in list(os.environ):
            if name.startswith(("AWS_", "FSSPEC_", "DASK_")):
                patch.delenv(name)
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{bound.getsockname()[1]}")
        patch.setenv("AWS_ACCESS_KEY_ID", "dummy-key")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "dummy-secret")
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_CONFIG_FILE", os.devnull)
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        patch.setenv("AWS_MAX_ATTEMPTS", "1")  # so that gridrun's retries are tested, not botocore's
        patch.setenv("no_proxy", "127.0.0.1")
        yield bound


@dataclass
class Bucket:
    url: str = ""
    refuses: object = None  # a function of (method, path): whether to answer that request with an error


@pytest.fixture(scope="session")
def s3_server(s3_socket):
    from moto.server import DomainDispatcherApplication, create_backend_app
    from werkzeug.serving import make_server

    moto, bucket = DomainDispatcherApplication(create_backend_app), Bucket()

    def application(request, respond):
        if bucket.refuses and bucket.refuses(request["REQUEST_METHOD"], request["PATH_INFO"]):
            respond("503 Service Unavailable", [("Content-Type", "application/xml")])
            return [b"<Error><Code>ServiceUnavailable</Code><Message>Out of service</Message></Error>"]
        return moto(request, respond)

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    s3_socket.listen(128)
    server = make_server(*s3_socket.getsockname(), application, threaded=True, fd=s3_socket.fileno())
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield bucket
    server.shutdown()
    server.server_close()


@pytest.fixture
def s3(s3_server):
    """An empty bucket at `s3.url`, on moto's server. Child processes reach it too."""
    import fsspec

    s3_server.url, s3_server.refuses = f"s3://bucket-{uuid.uuid4().hex[:12]}", None
    fsspec.filesystem("s3").mkdir(s3_server.url)
    return s3_server
