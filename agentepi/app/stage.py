"""The requests of the page's moving part. The browser asks for each frame, so a slow one is never flooded."""

import json
from functools import partial
from typing import Annotated, Literal

from fastapi import Request, Response
from pydantic import BaseModel, Field, ValidationError

from agentepi.app.visit import Visit
from agentepi.app.visitors import Classroom
from agentepi.errors import InputError

PATH = "/stage/{token}"
_MOST_BYTES = 4_000
_MOST_TICKS = 1_000


class Order(BaseModel):
    action: Literal["look", "step", "reset", "lockdown", "infect", "vaccinate"]
    ticks: Annotated[int, Field(ge=1, le=_MOST_TICKS)] = 1
    person: str | None = None
    seen: int = -1


async def answer(classroom: Classroom, token: str, request: Request) -> Response:
    if (visitor := classroom.visitors.get(token)) is None:
        return _refusal(410, "this lesson has ended. Reload the page")
    body = b""
    async for piece in request.stream():
        if len(body := body + piece) > _MOST_BYTES:
            return _refusal(413, "this request is too long")
    try:
        text = await visitor.do(partial(_carry_out, Order.model_validate_json(body)))
    except ValidationError:
        return _refusal(400, "the page cannot do this")
    except InputError as error:
        return _refusal(400, classroom.told(error))
    return Response(text, media_type="application/json")


def _carry_out(order: Order, visit: Visit) -> str:
    if order.action == "step":
        visit.step(order.ticks)
    elif order.action == "reset":
        visit.reset()
    elif order.action == "lockdown":
        visit.toggle_lockdown()
    elif order.action != "look":
        visit.click(order.person or "", order.action)
    return json.dumps(visit.view(order.seen, order.person), separators=(",", ":"))


def _refusal(status: int, message: str) -> Response:
    return Response(json.dumps({"message": message}), status, media_type="application/json")
