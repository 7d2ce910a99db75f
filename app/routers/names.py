"""Path parameters that several routers share."""

from typing import Annotated

from fastapi import Path

from app.workflows.demo import DEMO_COUNTRY

Country = Annotated[
    str, Path(description="A stored country.", openapi_examples={"demo": {"value": DEMO_COUNTRY}})
]
