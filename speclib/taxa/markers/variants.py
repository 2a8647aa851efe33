"""The variants that mammals have of the eight established markers.

A bone may show a variant that the user's table lacks, which speaks against every listed taxon.
The masses and counts are those of PAMPA's table of 197 mammals (github.com/touzet/pampa).
"""

from collections.abc import Sequence
from typing import NamedTuple

FAMILIES = 74  # in that table

# Each entry has the masses of one variant and, after the colon, how many families have it.
_ENTRIES = {
    "P1": """
        1063.56:2 1079.56:6 1091.56:1 1093.57:1 1105.57:59 1120.59:2 1136.58:1 1162.60:5
    """,
    "A": """
        1145.62/1161.61:2 1152.61/1168.61:3 1159.63/1175.63:5 1161.61/1177.61:5 1162.63/1178.63:1
        1174.61/1190.60:1 1177.61/1193.60:3 1178.63/1194.62:1 1180.64/1196.64:4 1182.62/1198.62:4
        1187.63/1203.62:2 1189.64/1205.64:11 1191.62/1207.62:3 1192.68/1208.67:1 1205.64/1221.63:14
        1207.62/1223.61:3 1210.65/1226.65:2 1217.67/1233.67:2 1218.63/1234.63:1 1219.65/1235.65:9
        1223.65/1239.64:1 1230.67/1246.67:2 1232.65/1248.64:2 1245.64/1261.64:1
    """,
    "B": """
        1397.72:1 1411.73:1 1413.71:1 1427.73:12 1437.71:2 1439.73:2 1441.71:2 1443.72:2 1451.74:1
        1453.74:47 1455.76:3 1463.74:1 1468.75:1 1477.75:8
    """,
    "C": """
        1550.76:12 1552.74:3 1554.75:1 1565.77:1 1565.80:1 1566.75:18 1568.73:1 1568.77:2 1569.76:1
        1570.75:1 1575.79:1 1576.77:1 1577.77:2 1578.79:1 1579.78:1 1580.77:12 1581.76:1 1582.78:1
        1593.76:2 1594.78:10 1595.81:1 1598.78:5 1605.80:1 1607.78:2 1608.80:1
    """,
    "P2": """
        1520.78:1 1540.74:1 1548.78:1 1561.77:1 1566.75:1 1567.75:1 1568.77:1 1578.75:1 1578.79:1
        1582.75:2 1583.74:1 1591.78:1 1592.77:3 1593.76:5 1594.78:1 1596.76:3 1599.74:1 1606.78:1
        1608.77:1 1609.76:5 1613.75:1 1614.77:1 1619.78:10 1622.78:1 1623.77:3 1625.75:1 1626.77:1
        1634.81:1 1635.77:1 1637.79:1 1638.81:1 1639.77:5 1647.81:4 1648.83:4 1649.79:1 1650.78:1
        1652.82:5 1653.78:2 1654.78:1 1654.80:1 1665.78:1 1679.80:2 1680.79:1 1682.83:2 1684.79:1
        1691.80:1 1709.79:1
    """,
    "D": """
        2089.10:1 2101.10:1 2103.08:1 2105.10:3 2115.12:6 2117.10:2 2119.08:1 2119.11:3 2121.08:1
        2121.09:4 2129.13:7 2131.11:13 2133.09:3 2133.13:1 2135.11:3 2143.15:5 2145.13:10 2147.09:1
        2147.11:7 2159.15:3 2161.12:2 2163.10:6 2171.12:1 2172.14:1 2173.16:1 2175.14:3 2177.12:1
        2207.15:1 2209.09:1 2225.12:1
    """,
    "F": """
        2843.39/2859.39:1 2853.41/2869.41:11 2855.43/2871.42:1 2857.41/2873.40:3 2859.39/2875.38:1
        2867.39/2883.39:1 2869.41/2885.40:17 2873.40/2889.40:1 2883.42/2899.42:35 2885.40/2901.40:3
        2895.42/2911.42:1 2896.42/2912.41:1 2897.44/2913.43:3 2899.42/2915.41:1 2911.42/2927.41:2
        2911.45/2927.45:1 2912.41/2928.41:1 2915.41/2931.41:1 2925.43/2941.43:1 2941.43/2957.42:1
    """,
    "G": """
        2927.49/2943.48:1 2929.47/2945.46:2 2931.48/2947.48:1 2941.50/2957.50:1 2943.48/2959.48:3
        2945.46/2961.45:2 2953.50/2969.50:1 2957.50/2973.49:19 2959.48/2975.47:3 2967.52/2983.51:1
        2969.50/2985.49:2 2973.49/2989.49:6 2975.49/2991.48:1 2980.51/2996.51:1 2983.51/2999.51:17
        2987.51/3003.50:1 2997.53/3013.52:1 2999.51/3015.50:3 3003.50/3019.50:1 3007.48/3023.47:5
        3009.53/3025.52:1 3010.52/3026.52:1 3013.52/3029.52:1 3015.48/3031.48:1 3017.50/3033.49:7
        3023.47/3039.47:1 3023.54/3039.54:1 3028.50/3044.49:1 3029.50/3045.49:1 3031.51/3047.51:1
        3033.49/3049.49:1 3043.51/3059.51:3 3043.53/3059.53:1 3051.50/3067.50:1 3059.54/3075.54:1
        3077.50/3093.49:1
    """,
}
_NEAR = 0.11  # Da: a table's mass may be rounded or cut off after one decimal


class Variant(NamedTuple):
    masses: tuple[float, ...]
    families: int

    def has_any(self, masses: Sequence[float]) -> bool:
        return any(abs(own - mz) < _NEAR for own in self.masses for mz in masses)


def _variant(entry: str) -> Variant:
    masses, families = entry.split(":")
    return Variant(tuple(map(float, masses.split("/"))), int(families))


VARIANTS = {letter: list(map(_variant, text.split())) for letter, text in _ENTRIES.items()}


def variants_of(marker: str, peptides: Sequence[Sequence[float]]) -> list[Variant]:
    """Return the variants of a marker, given its name and the masses of each listed peptide.

    Labs name markers in many ways. Where the name has no known letter, the masses decide. Most of
    the listed peptides must be among the variants, or else there are none.
    """
    letter = marker.rpartition("/")[2].upper()
    letters = [letter] if letter in VARIANTS else list(VARIANTS)
    best: list[Variant] = []
    most = 0
    for variants in (VARIANTS[one] for one in letters):
        families = [
            sum(variant.families for variant in variants if variant.has_any(masses))
            for masses in peptides
        ]
        if 2 * families.count(0) < len(families) and sum(families) > most:
            best = variants
            most = sum(families)
    return best
