"""What the errors of disks and object stores mean. Each store's client has errors of its own."""

import errno
from collections.abc import Iterator

# By name, since the packages that define them are optional.
_BAD_CREDENTIALS_OR_NAMES = {
    "NoCredentialsError",  # S3
    "PartialCredentialsError",
    "ProfileNotFound",
    "ParamValidationError",
    "ClientAuthenticationError",  # Azure
    "DefaultCredentialsError",  # Google
}
_REFUSALS = (400, 401, 403, 404, 405, 409)  # HTTP statuses that the same request would get again
_NOT_IMPLEMENTED = 501
# Servers that imitate S3 answer a feature that they lack with 501, and some with 400 or 405.
_UNSUPPORTED = (400, 405, _NOT_IMPLEMENTED)
_PRECONDITION_FAILED = 412


def is_lasting(error: BaseException | None) -> bool:
    """Whether a fault lies in the address or the rights, so that trying again cannot help."""
    return any(map(_is_lasting, _with_causes(error)))


def _is_lasting(error: BaseException) -> bool:
    return (
        isinstance(error, PermissionError | NotADirectoryError | FileExistsError | ImportError)
        # How adlfs and gcsfs refuse their settings. A subclass may come of a garbled answer, which passes.
        or type(error) is ValueError
        or getattr(error, "errno", None) in (errno.EROFS, errno.ENAMETOOLONG)
        or any(kind.__name__ in _BAD_CREDENTIALS_OR_NAMES for kind in type(error).__mro__)
        or getattr(error, "status_code", None) in _REFUSALS  # Azure
        or getattr(error, "code", None) in _REFUSALS  # Google
        or str(error).startswith("Forbidden")  # Google's 403 is a plain OSError
        or "bucket does not exist" in str(error)
        or _s3_status(error) == _NOT_IMPLEMENTED
    )


def is_unsupported(error: BaseException) -> bool:
    """Whether an S3 server has refused the kind of request, so that a plainer one may do."""
    return _s3_status(error) in _UNSUPPORTED


def is_already_there(error: BaseException) -> bool:
    """Whether a conditional write found its file. s3fs knows that answer only in Amazon's own wording."""
    return isinstance(error, FileExistsError) or _s3_status(error) == _PRECONDITION_FAILED


def _s3_status(error: BaseException) -> int | None:
    """Return the HTTP status of botocore's error, which s3fs keeps as the cause of its own."""
    for cause in _with_causes(error):
        if isinstance(response := getattr(cause, "response", None), dict):
            return response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    return None


def is_disk_full(error: BaseException | None) -> bool:
    return any(getattr(cause, "errno", None) in (errno.ENOSPC, errno.EDQUOT) for cause in _with_causes(error))


def in_words(error: BaseException) -> str:
    """One line. Azure follows its message with the whole of the server's answer."""
    if is_disk_full(error):
        return "the disk is full"
    if type(error) is RuntimeError and error.__cause__:  # adlfs wraps a failed delete in a list of all paths
        error = error.__cause__
    message = str(error).partition("\nRequestId:")[0].partition("\nErrorCode:")[0]
    message = " ".join(message.split()).rstrip(".") or type(error).__name__
    if _s3_status(error) == _NOT_IMPLEMENTED:
        return f"its server does not implement this request (HTTP {_NOT_IMPLEMENTED}): {message}"
    return message


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__
