from tankd.words import Message


def said(fault):
    """A driver's fault in English, or None."""
    return fault and str(Message.of(fault))
