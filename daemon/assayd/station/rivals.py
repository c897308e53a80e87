"""Training and validating a verify method against the site's other materials."""

from dataclasses import dataclass

from assayd.analysis.catalogue import Catalogue
from assayd.store import Store
from assayd.store.methods import MethodEntry
from assayd_models.identity import Material, VerifyMethod
from assayd_models.identity.validation import Cell, Rate, cross_validate
from assayd_models.window import as_spectrum


@dataclass(frozen=True)
class MethodRow:
    entry: MethodEntry
    alpha: float
    cells: list[Cell]

    @property
    def false_rejects(self) -> Rate:
        return sum((cell.errors for cell in self.cells if cell.own), Rate(0, 0))

    @property
    def false_accepts(self) -> Rate:
        return sum((cell.errors for cell in self.cells if not cell.own), Rate(0, 0))


def site_materials(store: Store, technique: str) -> dict[str, Material]:
    entries = Catalogue(store).candidates().values()
    own = (one for one in entries if (one.kind, one.technique) == ("verify", technique))
    return {material.name: material for _, material in (_load(store, one) for one in own)}


def validated(store: Store, id: str) -> MethodRow:
    entry = Catalogue(store).look_up(id)[0]
    method, own = _load(store, entry)
    materials = site_materials(store, entry.technique) | {own.name: own}
    return MethodRow(entry, method.alpha, cross_validate(method, list(materials.values())))


def _load(store: Store, entry: MethodEntry) -> tuple[VerifyMethod, Material]:
    method = store.methods.load(entry)
    assert isinstance(method, VerifyMethod)
    spectra = [as_spectrum(one) for one in store.methods.training(entry)]
    return method, Material(method.material, spectra, method.recipe.groups)
