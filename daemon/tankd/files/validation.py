"""What is wrong with the figures that a person entered, from pydantic's findings."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from tankd.words import Message

LONGEST_QUOTE = 40


def validation_faults(error: ValidationError) -> list[Message]:
    return [_fault(detail) for detail in error.errors()]


def _fault(detail: ErrorDetails) -> Message:
    context, cause = detail.get("ctx", {}), detail["msg"].removeprefix("Value error, ")
    if "error" in context and isinstance(own := next(iter(getattr(context["error"], "args", ())), None), Message):
        return own
    if not detail["loc"]:
        return Message("entry-unreadable", cause=cause)
    key, value = str(detail["loc"][0]), detail["input"]
    given = value if isinstance(value, float) else repr(value)[:LONGEST_QUOTE]
    match detail["type"]:
        case "missing":
            return Message("value-required", key=key)
        case "extra_forbidden":
            return Message("value-unknown", key=key)
        case _ if key == "password" or "should" not in cause:
            return Message("value-refused", key=key, cause=cause.lower())
        case "greater_than_equal":
            return Message("value-under", key=key, limit=context["ge"], given=given)
        case "greater_than":
            return Message("value-not-over", key=key, limit=context["gt"], given=given)
        case "less_than_equal":
            return Message("value-over", key=key, limit=context["le"], given=given)
    return Message("value-unfit", key=key, wanted=cause.partition("should ")[2], given=given)
