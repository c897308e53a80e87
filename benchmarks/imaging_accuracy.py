"""Accuracy of chemical imaging: NIST's certified fits, the simulated particle, and real cubes."""

import sys
from itertools import product
from pathlib import Path

import numpy as np

from assayd_drivers.files import open_image
from assayd_models import Technique
from assayd_models.imaging import Approach, ImageMethod, Recipe, Shape, kinetics
from assayd_models.imaging.profiles import Profile
from assayd_models.preprocessing import Pipeline
from assayd_simulators.physics import plga
from benchmarks.imaging import PEAKS
from tests.support.nist import fitted_and_certified

HOURS = np.array([0, 1, 2, 3, 5, 7, 9])
SEEDS = range(100, 105)
POLYMER = {"polymer": "not:1635"}


def nist(folder):
    print("NIST StRD: the fewest digits that agree with the certified values, from either start")
    for path in sorted((folder / "nist-gauss").glob("*.dat")):
        pairs = [fitted_and_certified(path, start) for start in (0, 1)]
        digits = [-np.log10(np.abs(fitted / certified - 1)) for fitted, certified in pairs]
        least = np.min(digits, axis=0)
        print(f"  {path.stem}: parameters {least[:-1].min():.1f}, residual {least[-1]:.1f}")


def rates():
    particle, names = plga.Particle(), ["1452", "1424"]
    true = np.array([particle.lactic_per_day, particle.glycolic_per_day])
    found = {}
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        cubes = [particle.cube(64, hours=hours, rng=rng) for hours in HOURS]
        fitted, height, detected = (
            ImageMethod.fit(cubes[:1], Technique.FTIR, recipe).mapper
            for recipe in (
                Recipe(peaks=PEAKS),
                Recipe(estimator=Approach.HEIGHT, peaks=PEAKS),
                Recipe(),
            )
        )
        for title, trained, size, whole in (
            ("Pearson IV, 5 × 5", fitted, 5, False),
            ("the same, detected peaks", detected, 5, False),
            ("Pearson IV, single pixels", fitted, 1, False),
            ("--whole-fit, 5 × 5", fitted, 5, True),
            ("height, 5 × 5", height, 5, False),
        ):
            own = [trained.find(name) for name in names]
            mapper = kinetics.for_kinetics(trained, own, whole_fit=whole)
            series = [kinetics.amounts_in(kinetics.binned(c, size), mapper, own) for c in cubes]
            decays = kinetics.decays(HOURS / 24, series)
            found.setdefault(title, []).append([decay.overall.rate for decay in decays])
    print(
        f"\nRate constants per day, truly {true}: mean of {len(SEEDS)} series, and the worst error"
    )
    for title, values in found.items():
        worst = np.abs(np.array(values) / true - 1).max(axis=0)
        print(f"  {title:27}{np.mean(values, axis=0).round(2)}  {(100 * worst).round(1)} %")


def edges():
    print("\nStep-edge resolution in µm, of 10 edges. The optics blur by 24 to 40, by wavelength")
    for steps, wet in product(("vector,line", "line"), (False, True)):
        cube = plga.Particle().cube(64, rng=np.random.default_rng(SEEDS[0]), wet=wet)
        for title, recipe, name in (
            ("height", Recipe(estimator=Approach.HEIGHT, peaks=[1748]), "1748"),
            ("MCR", Recipe(estimator=Approach.MCR, components=1 + wet), f"c{1 + wet}"),
            ("Pearson IV", Recipe(peaks=PEAKS, sums=POLYMER), "polymer"),
            ("Gaussian", Recipe(peaks=PEAKS, sums=POLYMER, shape=Shape.GAUSSIAN), "polymer"),
        ):
            method = ImageMethod.fit([cube], Technique.FTIR, recipe, pipeline=Pipeline.parse(steps))
            amounts = method.mapper.trusted(method.apply([cube])[0].arrays, name)
            lines = [Profile.along(amounts, (r, 0), (r, 63), cube.pixel_um) for r in range(29, 34)]
            sharpness = np.array([line.resolution() for line in lines], dtype=float)
            width = np.mean([line.width() for line in lines])
            print(
                f"  {steps:12}{'in water' if wet else 'dry':9}{title:11}{sharpness.mean():5.1f} ± "
                f"{sharpness.std(ddof=1):3.1f}; width {width:.0f}, truly 320"
            )


def real(folder):
    print("\nReal cubes, with every default")
    envi = sorted((folder.parent / "formats/files/envi").glob("*.hdr"))
    for path in [folder / "raman-emulsion-map/pixels.csv.gz", *envi]:
        cube = open_image(path).block()
        for estimator in Approach:
            technique = Technique.FTIR if path in envi else Technique.RAMAN
            method = ImageMethod.fit([cube], technique, Recipe(estimator=estimator))
            (outcome,) = method.apply([cube])
            maps = f"{len(method.mapper.names):2} maps"
            print(f"  {path.name:22}{estimator:7}{maps}, {outcome.verdict}: {outcome.reason}")


def main():
    folder = Path(sys.argv[1] if sys.argv[1:] else "../shared/data")
    rates()
    edges()
    if folder.is_dir():
        print()
        nist(folder)
        real(folder)


if __name__ == "__main__":
    main()
