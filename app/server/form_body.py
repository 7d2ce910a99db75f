"""A form body, which must arrive whole."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from starlette.datastructures import FormData
from starlette.formparsers import FormParser, MultiPartException, MultiPartParser
from starlette.requests import Request

from app.errors import BadInput

_MULTIPART = "multipart/form-data"
_MOST_PARTS = 100

FORM_TYPES = (_MULTIPART, "application/x-www-form-urlencoded")


class _WholeMultipart(MultiPartParser):
    """Starlette's parser silently drops the last part of a body that was cut short."""

    _ended = False

    def on_end(self) -> None:
        self._ended = True

    async def parse(self) -> FormData:
        form = await super().parse()
        if not self._ended:
            await form.close()
            raise MultiPartException("It ends before its closing boundary.")
        return form


@asynccontextmanager
async def read_form(request: Request, media_type: str) -> AsyncIterator[FormData]:
    parser = partial(_WholeMultipart, max_files=_MOST_PARTS) if media_type == _MULTIPART else FormParser
    try:
        form = await parser(request.headers, request.stream(), max_fields=_MOST_PARTS).parse()
    except MultiPartException as error:
        detail = f"The form cannot be read: {error.message} Send each table as a file."
        raise BadInput("bad_form", detail) from None
    try:
        yield form
    finally:
        await form.close()
