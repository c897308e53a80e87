"""Infrared bands of the simulated materials.

Positions are approximate ones of each material's familiar bands. Strengths and widths are
plausible choices, so these spectra are no reference for any real material.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class IrMaterial:
    bands: dict[float, float]  # wavenumber in cm⁻¹, and relative strength
    width_cm1: float = 14.0
    broad: dict[float, tuple[float, float]] = field(default_factory=dict)  # strength and width
    per_um: float = 0.2  # decadic absorbance of one micrometre, at a band of strength 1
    index: float = 1.5
    contact: float = 0.7  # the share of the crystal that it touches under the press
    film_um: float = 0.0  # if not 0, it is a film that the beam passes through


# fmt: off
MATERIALS = {
    "paracetamol": IrMaterial(
        {3322: .3, 1651: .65, 1609: .55, 1562: .7, 1505: .9, 1435: .95, 1370: .5, 1327: .45,
         1258: .7, 1242: .6, 1225: .85, 1171: .4, 1107: .25, 1015: .18, 968: .2, 857: .25, 836: .8,
         807: .85, 796: .6, 713: .5, 682: .7, 625: .4, 603: .45, 518: .8, 502: 1},
        width_cm1=11, broad={3140: (.4, 260), 2850: (.1, 300)}, index=1.6,
    ),
    "caffeine": IrMaterial(
        {3111: .1, 2954: .12, 1693: .8, 1644: 1, 1598: .3, 1547: .5, 1480: .42, 1455: .4, 1429: .38,
         1402: .27, 1358: .33, 1325: .12, 1285: .27, 1237: .5, 1188: .2, 1071: .08, 1024: .33,
         972: .3, 926: .07, 860: .15, 758: .4, 743: .85, 644: .1, 609: .4, 480: .45},
        width_cm1=13, per_um=.3, index=1.6,
    ),
    "cellulose": IrMaterial(
        {1428: .12, 1366: .14, 1334: .13, 1315: .18, 1203: .06, 1160: .26, 1104: .4, 1053: .7,
         1028: .85, 985: .45, 896: .16, 662: .25, 609: .22, 557: .3},
        width_cm1=30,
        broad={3333: (.6, 200), 3270: (.35, 260), 2895: (.3, 110), 1640: (.06, 70)},
    ),
    "starch": IrMaterial(
        {1415: .1, 1365: .11, 1338: .13, 1243: .07, 1149: .3, 1077: .38, 1015: .55, 994: .85,
         927: .2, 860: .14, 762: .15, 706: .12, 571: .3, 523: .3},
        width_cm1=34, broad={3290: (.85, 340), 2925: (.28, 90), 1640: (.12, 70)}, contact=.8,
    ),
    "magnesium-stearate": IrMaterial(
        {2956: .3, 2916: 1.5, 2849: 1.15, 1572: .6, 1540: .45, 1465: .55, 1410: .22, 1112: .06,
         721: .16},
        width_cm1=18, broad={3250: (.18, 300)}, per_um=.35, index=1.45, contact=.95,
    ),
    "talc": IrMaterial(
        {3676: .25, 669: .4, 530: .15, 463: .6, 449: .55},
        width_cm1=12, broad={1008: (1, 55)}, per_um=.55, index=1.57, contact=.85,
    ),
    "lactose-monohydrate": IrMaterial(
        {3522: .3, 2977: .12, 2932: .2, 2899: .28, 1654: .05, 1423: .14, 1383: .13, 1359: .13,
         1340: .16, 1295: .1, 1260: .17, 1202: .14, 1167: .2, 1141: .35, 1115: .36, 1093: .45,
         1071: .65, 1057: .55, 1031: .95, 1018: .85, 987: .55, 915: .24, 898: .33, 875: .33,
         776: .3, 758: .33, 671: .25, 630: .35, 602: .45, 549: .42},
        width_cm1=12, broad={3330: (.45, 170), 3255: (.45, 200)},
    ),
    "water": IrMaterial(
        {}, broad={3400: (.75, 280), 3250: (.55, 260), 2120: (.035, 250), 1640: (.24, 90),
                   620: (.33, 380)},
        per_um=.5, index=1.33, contact=1,
    ),
    "polystyrene": IrMaterial(  # the film that checks the wavenumber scale
        {3082.2: .45, 3060.0: .6, 3026.0: 1.1, 3001.4: .25, 2924: 1.3, 2849.5: .65, 1942.9: .11,
         1870: .08, 1802: .08, 1745: .05, 1601.2: .65, 1583.0: .2, 1493: 1.3, 1452: 1.2, 1372: .2,
         1181: .13, 1154.5: .15, 1069.2: .22, 1028.3: .42, 906.6: .24, 842: .08, 756: 1.5,
         698: 2.2, 540: .6},
        width_cm1=8, per_um=.028, film_um=35,
    ),
    "nothing": IrMaterial({}),
}
# fmt: on
