"""What else a method is known to pass, which whoever relies on its pass should be told."""

from collections.abc import Collection

from assayd.store import Store


def lookalikes(store: Store, method: str, versions: Collection[int | None]) -> list[str]:
    """Those found in training, and those added to the site since."""
    flagged = store.flags.by_method()
    return sorted(
        {
            material
            for entry in store.methods.entries("name = ?", [method])
            if entry.version in versions
            for material in [*entry.summary.get("confusable", []), *flagged.get(entry.id, [])]
        }
    )
