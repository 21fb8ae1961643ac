"""All that tankd says to people: messages with lasting codes, and the one catalogue that words them."""

from tankd.words.catalogue import LANGUAGES, label
from tankd.words.message import Message

__all__ = ["LANGUAGES", "Message", "label"]
