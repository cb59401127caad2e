"""Array operations in steps that suit the processor's cache."""

# Entries in the temporary arrays of one step.
CHUNK = 2**15


def chunks(count: int, size: int) -> list[slice]:
    """Even slices over `count` items of `size` entries, of about CHUNK entries each."""
    number = min(1 + count * size // CHUNK, count)
    if number == 1:
        return [slice(0, count)]
    return [
        slice(count * i // number, count * (i + 1) // number) for i in range(number)
    ]
