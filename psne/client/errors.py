"""What can go wrong between a client and its server."""

from http import HTTPStatus
from typing import TYPE_CHECKING

from ..errors import InvalidInputError, PsneError, WrongStateError

if TYPE_CHECKING:
    import httpx


class ServerUnavailableError(PsneError):
    """No usable reply came, even after retries. The same call is safe to make again."""


class ApiError(PsneError):
    """The server refused the request, or is not a psne server."""

    def __init__(
        self,
        message: str,
        status_code: int | None = None,
        *,
        remedy: str | None = None,
        field: str | None = None,
    ) -> None:
        super().__init__(message, remedy, field=field)
        self.status_code = status_code


class ExperimentNotFoundError(ApiError):
    """The server has no experiment of that name."""


class ExperimentExistsError(ApiError):
    """That name belongs to an experiment with other settings."""


class AuthenticationError(ApiError):
    """The API key is missing, unknown or revoked."""


class PermissionDeniedError(ApiError):
    """The key's role, or its limit to one experiment, does not allow this."""


class RateLimitedError(ApiError, ServerUnavailableError):
    """The key was still over its request rate when the retries ran out."""


class _RefusedInputError(ApiError, InvalidInputError):
    """Lets one `except InvalidInputError` serve in process and over HTTP."""


class _RefusedChangeError(ApiError, WrongStateError):
    """Likewise for `WrongStateError`."""


_BY_STATUS = {
    401: AuthenticationError,
    403: PermissionDeniedError,
    404: ExperimentNotFoundError,
    409: _RefusedChangeError,
    413: _RefusedInputError,
    422: _RefusedInputError,
}


def refusal(response: "httpx.Response", *, creating: bool) -> ApiError:
    """The error that a reply stands for."""
    try:
        problem = response.json()
        detail = problem["detail"]
    except (ValueError, KeyError, TypeError):
        problem, detail = {}, None
    if response.status_code == HTTPStatus.REQUEST_ENTITY_TOO_LARGE and not isinstance(detail, str):
        detail = (
            "a proxy in front of the server refused this request as too large (HTTP 413); raise "
            "its limit, which nginx calls client_max_body_size, or send less at once"
        )
    if not isinstance(detail, str):
        return not_psne(response)
    is_problem = "problem+json" in response.headers.get("content-type", "")
    if response.status_code == HTTPStatus.NOT_FOUND and not is_problem:
        return not_psne(response)
    is_taken = response.status_code == HTTPStatus.CONFLICT and creating
    kind = ExperimentExistsError if is_taken else _BY_STATUS.get(response.status_code, ApiError)
    cause, remedy, field = (problem.get(part) or "" for part in ("cause", "remedy", "field"))
    # An older server sends only the whole message.
    if not cause or not all(isinstance(part, str) for part in (cause, remedy, field)):
        return kind(detail, response.status_code)
    return kind(cause, response.status_code, remedy=remedy, field=field or None)


def not_psne(response: "httpx.Response") -> ApiError:
    url = response.url.copy_with(userinfo=b"")
    return ApiError(
        f"the reply from {url} (HTTP {response.status_code}) is not one of psne's; check the URL",
        response.status_code,
    )
