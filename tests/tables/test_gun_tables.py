import pytest
from numpy.testing import assert_allclose

import sigplug
from sigplug import InputError
from sigplug.tables import read_gun_table
from sigplug.units import CUBIC_INCH, PSI

CLEAN = """gun,cluster,x_m,y_m,z_m,volume_cuin,pressure_psi,delay_ms
1,1,7.5,-0.5,6,150,2000,0
2,1,7.5,0.5,6,150,2000,0
3,2,4.5,0,9,1100,2000,2
"""
SAME = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": ("Målte kanoner\n" + CLEAN).encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").replace("1100", "1.100"),
    "quoted thousands": CLEAN.replace("2000", '"2,000"'),
    "blanks": CLEAN.replace(",", "   ").replace("x_m", "x (m)"),
    "titles, totals": "sep=,\nVolume, 1400\n,,,\n" + CLEAN.replace("\n", "\n\n") + "Total,,,,,1400\nDraft\n",
    "commented": "# " + CLEAN + "#4,3,0,0,6,100,2000,0\n",
    "units row": CLEAN.replace(CLEAN.split()[0], "Gun,Cluster,X,Y,Depth,Volume,Pressure,Delay\n,,m,m,m,in³,psi,ms"),
    "units in cells": CLEAN.replace("2000", "137.895 bar"),
    "other units": """Delay [s],VOLUME (litres),Pressure in MPa,Depth (ft),Y/m,X Pos.,Cluster No.,Gun #,Gun type
0,2.45806,13.7895,19.68504,-0.5,7.5,A,1,G
,2.45806,13.7895,19.68504,0.5,7.5,A,2,G
0.002,18.02577,13.7895,29.52756,0,4.5,B,3,G
""",
    "gauge": CLEAN.replace("_psi", " (psig)").replace("2000", "1985.304"),
    "spare by status": CLEAN.replace("ms\n", "ms,Status\n").replace(",0\n", ",0,Active\n").replace(",2\n", ",2,on\n")
    + "4,,4.5,0,9,,,,Spare\n",
    "spare by flag": CLEAN.replace("ms\n", "ms,spare\n") + "4,2,4.5,0,9,100,2000,0,x\n",
    "spare by remark": CLEAN.replace("ms\n", "ms,Remarks\n") + "4,2,4.5,0,9,100,2000,0,spare gun\n",
}


def read(tmp_path, content, **options):
    path = tmp_path / "guns.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_gun_table(path, **options)


@pytest.mark.parametrize("name", SAME)
def test_a_table_as_spreadsheets_save_it(tmp_path, name):
    array = read(tmp_path, SAME[name])
    assert array.names == ("1", "2", "3") and array.cluster.tolist() == [1, 1, 2]
    assert_allclose(array.position, [[7.5, -0.5, 6], [7.5, 0.5, 6], [4.5, 0, 9]], rtol=1e-5)
    assert_allclose(array.volume / CUBIC_INCH, [150, 150, 1100], rtol=1e-5)
    assert_allclose(array.pressure / PSI, 2000, rtol=1e-5)
    assert_allclose(array.delay, [0, 0, 0.002])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1100", "11OO"), "line 4, column 'volume_cuin': '11OO' is not a number"),
        (CLEAN.replace("9,1100", ",1100"), "line 4, column 'z_m': the cell is empty"),
        (CLEAN.replace("volume_cuin", "capacity"), "no column for volume"),
        (CLEAN.replace("volume_cuin", "volume (gallons)"), "'gallons' is not a unit"),
        (CLEAN.replace("delay_ms", "z_ft"), "could each be the z"),
        (CLEAN.replace("_psi", "").replace("2000", "138"), "'pressure (bar)'"),
        (CLEAN.replace("4.5", "4,5"), "9 cells under 8 headings"),
        ("x;y;z;volume;pressure\n0;0;6;1.100;2000\n", "could be 1100 or 1.1"),
        (CLEAN.replace(",9,", ",-9,"), "not under water"),
        (CLEAN.split()[0], "no active gun"),
        (CLEAN + CLEAN.split()[1].join(["", "\n"]) * 500, "limit is 500"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
        ("", "no column"),
    ],
)
def test_an_unclear_table_names_the_file_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError) as error:
        read(tmp_path, content)
    assert "guns.csv" in str(error.value) and message in str(error.value)


def test_the_stage_supplies_a_missing_pressure_and_spares_keep_their_numbers(tmp_path):
    with pytest.raises(InputError, match="`pressure`"):
        read(tmp_path, "x,y,z,volume,active\n0,0,6,100,n\n3,0,6,100,y\n")
    shot = sigplug.Shot(1, sigplug.Gather.from_arrays([[1.0]], 0.002))
    array = sigplug.apply("source-array", shot, path=tmp_path / "guns.csv", pressure="139 bar").array
    assert array.cluster.tolist() == [2] and array.pressure[0] == pytest.approx(139e5)
