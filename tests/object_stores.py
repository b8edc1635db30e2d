"""No test can reach a real cloud: each means a loopback port of our own, with dummy credentials."""

import io
import logging
import os
import re
import socket
import threading
import uuid
from dataclasses import dataclass

import fsspec
import pytest


@pytest.fixture(scope="session", autouse=True)
def s3_socket():
    """Bound for all the tests, and listening only once a test asks for `s3`."""
    with socket.socket() as bound, pytest.MonkeyPatch.context() as patch:
        bound.bind(("127.0.0.1", 0))
        for name in list(os.environ):
            if name.startswith(("AWS_", "AZURE_", "GOOGLE_", "GCSFS_", "FSSPEC_", "DASK_")):
                patch.delenv(name)
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{bound.getsockname()[1]}")
        patch.setenv("AWS_ACCESS_KEY_ID", "dummy-key")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "dummy-secret")
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_CONFIG_FILE", os.devnull)
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        patch.setenv("AWS_MAX_ATTEMPTS", "1")  # so that gridrun's retries are tested, not botocore's
        patch.setenv("AZURE_STORAGE_ANON", "true")  # never a search for the machine's identity
        patch.setenv("STORAGE_EMULATOR_HOST", os.environ["AWS_ENDPOINT_URL"])
        patch.setenv(
            "GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT", "false"
        )  # its gRPC calls have an address of their own
        patch.setenv("NO_GCE_CHECK", "true")
        patch.setenv("FSSPEC_GS_TOKEN", "anon")
        patch.setitem(fsspec.config.conf, "gs", {"token": "anon"})  # this process has read its environment
        patch.setenv("no_proxy", "127.0.0.1")
        yield bound


@dataclass
class Bucket:
    url: str = ""
    refuses: object = None  # a function of (method, path): whether to answer that request with an error
    keeps: str | None = None  # a pattern for the keys that there is no right to delete
    # A function of the WSGI request: the status and the body with which to answer it instead, or None.
    answers: object = None


def _refused_delete(request, pattern):
    """As S3 does it: 403 for a single key, but 200 for a bulk delete, with the errors in the body."""
    denied = "<Code>AccessDenied</Code><Message>Access Denied</Message>"
    if request["REQUEST_METHOD"] == "DELETE" and re.search(pattern, request["PATH_INFO"]):
        return "403 Forbidden", f"<Error>{denied}</Error>"
    if request["REQUEST_METHOD"] == "POST" and request["QUERY_STRING"].startswith("delete"):
        body = request["wsgi.input"].read(int(request["CONTENT_LENGTH"]))
        request["wsgi.input"] = io.BytesIO(body)
        if kept := [key for key in re.findall("<Key>(.*?)</Key>", body.decode()) if re.search(pattern, key)]:
            errors = "".join(f"<Error><Key>{key}</Key>{denied}</Error>" for key in kept)
            return "200 OK", f"<DeleteResult>{errors}</DeleteResult>"
    return None


@pytest.fixture(scope="session")
def s3_server(s3_socket):
    from moto.server import DomainDispatcherApplication, create_backend_app
    from werkzeug.serving import make_server

    moto, bucket = DomainDispatcherApplication(create_backend_app), Bucket()

    def application(request, respond):
        if bucket.refuses and bucket.refuses(request["REQUEST_METHOD"], request["PATH_INFO"]):
            respond("503 Service Unavailable", [("Content-Type", "application/xml")])
            return [b"<Error><Code>ServiceUnavailable</Code><Message>Out of service</Message></Error>"]
        if bucket.keeps is not None and (refusal := _refused_delete(request, bucket.keeps)):
            respond(refusal[0], [("Content-Type", "application/xml")])
            return [refusal[1].encode()]
        if bucket.answers and (answer := bucket.answers(request)):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond(answer[0], [("Content-Type", "application/xml")])
            return [answer[1].encode()]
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
    s3_server.url, s3_server.refuses, s3_server.keeps = f"s3://bucket-{uuid.uuid4().hex[:12]}", None, None
    s3_server.answers = None
    fsspec.filesystem("s3").mkdir(s3_server.url)
    return s3_server
