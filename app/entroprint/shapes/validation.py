"""Checking what a caller gave against a shape."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from entroprint.errors import InvalidInput, describe_fields

Shape = TypeVar("Shape", bound=BaseModel)


def validated(shape: type[Shape], values: Any) -> Shape:
    try:
        return shape.model_validate(values)
    except ValidationError as error:
        raise InvalidInput(describe_fields(error.errors())) from None
