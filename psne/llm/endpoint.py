"""Calls to an OpenAI-compatible chat endpoint, from any number of threads."""

import json
import random
import re
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import httpx
from pydantic import BaseModel, Field, ValidationError

from ..client.connection import LOOPBACK
from ..client.retries import Attempt, logger, retry_after
from ..errors import InvalidInputError, PsneError

_TIMEOUT = httpx.Timeout(600, connect=10)
_FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 30
_PATIENCE_SECONDS = 600
# Until the endpoint has answered once, silence most likely means a wrong address.
_PATIENCE_AT_FIRST_SECONDS = 3
# These are about one request, as when its texts are too long for the model.
_ABOUT_THE_TEXT = (400, 413, 422)
_HINTS = {401: "check OPENAI_API_KEY", 403: "check OPENAI_API_KEY"}
_LONGEST_QUOTED = 200
_jitter = random.SystemRandom()


class EndpointError(PsneError):
    """No further call would fare better."""


class OutOfCallsError(PsneError):
    def __init__(self) -> None:
        super().__init__("the cap on calls is reached")


class Reply(NamedTuple):
    """If it is not `whole`, the text says what went wrong."""

    text: str
    whole: bool = True


@dataclass(slots=True)
class Usage:
    """`calls` counts every request, and `retried` those that were turned away or failed."""

    calls: int = 0
    retried: int = 0
    tokens_in: int = 0
    tokens_out: int = 0


class _Message(BaseModel):
    content: str | None = None


class _Choice(BaseModel):
    message: _Message
    finish_reason: str | None = None


class _Tokens(BaseModel):
    prompt_tokens: int | None = None
    completion_tokens: int | None = None


class _Completion(BaseModel):
    choices: list[_Choice] = Field(min_length=1)
    usage: _Tokens | None = None


class Endpoint:
    """`parameters` go into each request, and one that is None is left out."""

    def __init__(
        self,
        base_url: str,
        model: str,
        key: str = "",
        *,
        parameters: Mapping[str, object] | None = None,
        most_calls: int | None = None,
    ) -> None:
        self.model = model
        self.usage = Usage()
        self._url = _chat_url(base_url)
        self._key = key.strip()
        # The HTTP library's own complaint would quote the key.
        if not re.fullmatch("[!-~]*", self._key):
            raise InvalidInputError("OPENAI_API_KEY: this is not a key; give it on one line")
        self._own = dict(parameters or {})
        self._defaults: dict[str, object] = {"temperature": 0}
        self._unclaimed = float("inf") if most_calls is None else most_calls
        self._not_before = 0.0
        self._has_answered = False
        self._lock = threading.Lock()
        self._http = httpx.Client(
            headers={"authorization": f"Bearer {self._key}"} if self._key else None,
            timeout=_TIMEOUT,
            limits=httpx.Limits(max_connections=None),
            trust_env=self._url.host not in LOOPBACK,
        )

    def close(self) -> None:
        self._http.close()

    def claim(self, calls: int) -> None:
        """Take calls from the cap before making any, so that none is spent on half a vote."""
        with self._lock:
            if self._unclaimed < calls:
                raise OutOfCallsError
            self._unclaimed -= calls

    def complete(self, prompt: str) -> Reply:
        """The first attempt must have been claimed. A pause holds back every thread."""
        started, backoff = time.monotonic(), _FIRST_PAUSE_SECONDS
        while True:
            while (wait := self._not_before - time.monotonic()) > 0:
                time.sleep(wait)
            attempt = self._post(prompt)
            if isinstance(attempt, httpx.Response) and not self._is_worth_repeating(attempt):
                return self._read(attempt)
            pause = retry_after(attempt) or backoff * _jitter.uniform(0.5, 1)
            backoff = min(2 * backoff, _LONGEST_PAUSE_SECONDS)
            patience = _PATIENCE_SECONDS if self._has_answered else _PATIENCE_AT_FIRST_SECONDS
            if time.monotonic() + pause > started + patience:
                raise self._failure(attempt, "check {base_url}, or try again later")
            with self._lock:
                if not self.usage.retried:
                    logger.warning(
                        "psne: the model's endpoint: %s; waiting", self._describe(attempt)
                    )
                self.usage.retried += 1
                self._not_before = max(self._not_before, time.monotonic() + pause)
            self.claim(1)

    def _post(self, prompt: str) -> Attempt:
        fields = {k: v for k, v in (self._defaults | self._own).items() if v is not None}
        body = fields | {"model": self.model, "messages": [{"role": "user", "content": prompt}]}
        with self._lock:
            self.usage.calls += 1
        try:
            response = self._http.post(self._url, json=body)
        except httpx.RequestError as error:
            return error
        self._has_answered = True
        return response

    def _is_worth_repeating(self, response: httpx.Response) -> bool:
        status, sent = response.status_code, json.loads(response.request.content)
        if status == 400 and "temperature" in response.text and "temperature" not in self._own:
            # Reasoning models take no temperature.
            self._defaults = {}
            return "temperature" in sent
        if status == 429:
            return "insufficient_quota" not in response.text
        return status == 408 or (status >= 500 and status != 501)

    def _read(self, response: httpx.Response) -> Reply:
        if response.status_code in _ABOUT_THE_TEXT:
            return Reply(self._describe(response), whole=False)
        if not response.is_success:
            hint = _HINTS.get(response.status_code, "check {base_url}, the model and your quota")
            raise self._failure(response, hint)
        try:
            completion = _Completion.model_validate_json(response.content)
        except ValidationError:
            return Reply(f"not a chat completion: {self.quoted(response.text)}", whole=False)
        tokens, choice = completion.usage or _Tokens(), completion.choices[0]
        with self._lock:
            self.usage.tokens_in += tokens.prompt_tokens or 0
            self.usage.tokens_out += tokens.completion_tokens or 0
        if choice.finish_reason == "length":
            return Reply("the reply was cut off at the model's limit of tokens", whole=False)
        return Reply(choice.message.content or "")

    def quoted(self, text: str) -> str:
        """Short, and without the key, which some endpoints repeat when they refuse it."""
        text = " ".join((text.replace(self._key, "[key]") if self._key else text).split())
        return text[:_LONGEST_QUOTED] + "..." * (len(text) > _LONGEST_QUOTED)

    def _describe(self, attempt: Attempt) -> str:
        if isinstance(attempt, httpx.Response):
            return f"HTTP {attempt.status_code}: {self.quoted(attempt.text)}"
        return self.quoted(str(attempt) or type(attempt).__name__)

    def _failure(self, attempt: Attempt, remedy: str) -> EndpointError:
        address = self._url.copy_with(userinfo=b"", query=None)
        return EndpointError(f"{address} gave no reply ({self._describe(attempt)})", remedy)


def _chat_url(base_url: str) -> httpx.URL:
    try:
        url = httpx.URL(base_url)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host or (url.port or 0) >= 2**16:
        raise InvalidInputError(
            "base_url: give the model's endpoint, such as https://api.openai.com/v1, "
            "or set OPENAI_BASE_URL"
        )
    base = url.path.rstrip("/").removesuffix("/chat/completions")
    return url.copy_with(path=f"{base}/chat/completions")
