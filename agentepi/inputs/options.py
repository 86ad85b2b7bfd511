"""The scenario keys that say how to read a file."""

from typing import Literal

from pydantic import BaseModel, Field


class FileOptions(BaseModel):
    """How to read a file, where the file itself does not tell."""

    columns: dict[Literal["source", "target", "weight", "time", "person", "group"], int | str | None] | None = Field(
        None, description="The column of each role, by name or by number from 1."
    )
