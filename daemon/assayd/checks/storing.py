"""A check's method, stored on first use. Each set of limits is a version of it."""

from assayd.checks.policy import method_name
from assayd.store import Store
from assayd_models import codec
from assayd_models.checks.method import CheckMethod
from assayd_models.checks.standards import Standard


def stored_check(store: Store, standard: Standard, author: str) -> str:
    """NAME@VERSION of the method that holds exactly these limits."""
    name, method = method_name(standard), CheckMethod.against(standard)
    for entry in store.methods.entries("name = ? AND kind = 'check'", [name]):
        if codec.encode(store.methods.load(entry)) == codec.encode(method):
            return entry.id
    return store.methods.add(name, method, [], author).id
