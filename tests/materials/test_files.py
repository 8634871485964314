import re

import jax
import numpy as np
import pytest
from helpers import assert_close

from jaxtreams import ValidityWarning, materials

TABLE = "Wavelength (nm),n,k\n400,1.5,0.2\n500,1.6,0\n600,1.4,0\n700,1.3,2.5\n"
ROWS = TABLE.partition("\n")[2]
K0 = 2 * np.pi / np.array([400, 500, 600, 700])
INDICES = np.array([1.5 + 0.2j, 1.6, 1.4, 1.3 + 2.5j])


@pytest.fixture
def load(tmp_path):
    def load(content, name="table.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return materials.load(tmp_path / name, **options)

    return load


def spectral(w):
    lengths = {"w": w, "um": w / 1000, "a": 10 * w, "m": w * 1e-9}
    return lengths | {"ev": 1239.8419843320026 / w, "cm": 1e7 / w, "thz": 299792.458 / w}


def lines(template, header):
    return (
        header
        + "\n"
        + "".join(
            template.format(n=x.real, k=x.imag, e1=(x * x).real, e2=(x * x).imag, **spectral(w))
            + "\n"
            for w, x in zip((400, 500, 600, 700), INDICES, strict=True)
        )
    )


FORMS = {
    "plain": TABLE,
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": TABLE.replace(",", "  ").replace(".", ","),
    "quoted decimal commas": lines('"{w}","{n}","{k}"', "nm,n,k").replace(".", ","),
    "tabs, UTF-16": TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": TABLE.encode("utf-16-le"),
    "byte-order mark, capitals": TABLE.upper().encode("utf-8-sig"),
    "title and empty rows": "Sample 12, annealed\n\n" + TABLE.replace("\n", "\n,,\n\n"),
    "commented header": "# lambda/nm n k\n" + ROWS.replace(",", " "),
    "row of units": "wavelength,n,k\nnm,-,-\n" + ROWS,
    "code page": lines("{um};{n};{k}", "Wavelength [µm];n;k").encode("cp1252"),
    "energy": lines("{ev}, {n}, {k}", "Energy (eV), n, k"),
    "other column order": lines("{k},{n},{w}", "k,n,wavelength_nm"),
    "refractiveindex.info": lines("{um},{n}", "wl,n") + "\n" + lines("{um},{k}", "wl,k"),
    "commented headers": lines("{w} {n}", "# nm n") + lines("{w} {k}", "# nm k"),
    "index in words": "wavelength (nm),real index,imag index\n" + ROWS,
    "full words": "Wavelength (nm),Refractive index,Extinction coefficient\n" + ROWS,
    "parts of n": "λ (nm),Re(n),Im(n)\n" + ROWS,
    "the symbol m": "nm,Re(m),Im(m)\n" + ROWS,
    "comment between rows": TABLE.replace("600", "# n is good to 1 % at each wavelength\n600"),
    "title without a header": "# alpha quartz, group 3\nnm\n" + ROWS,
    "primes": "λ (nm),n',n''\n" + ROWS,
    "arguments": "λ (nm),n(λ),k(λ)\n" + ROWS,
    "names of samples": "nm,Si_n (300 K),Si_k (300 K)\n" + ROWS,
    "formulas": "nm,Si3N4_n (a-Si),Si3N4_k\n" + ROWS,
    "another language": "Wellenlänge (nm),n,k\n" + ROWS,
    "a length between": lines("{w},{n},9,{k}", "λ (nm),n,depth (nm),k"),
    "title that names n": "Index n against wavelength\n" + TABLE,
    "Å": lines("{a},{n},{k}", "Wavelength (Å),n,k"),
    "Å in a code page": lines("{a},{n},{k}", "Wavelength (Å),n,k").encode("cp1252"),
    "the sign for Å": lines("{a},{n},{k}", "λ [\N{ANGSTROM SIGN}],n,k"),
    "A": lines("{a},{n},{k}", "Wavelength (A),n,k"),
    "angstrom": lines("{a},{n},{k}", "wavelength_angstrom,n,k"),
    "metres": lines("{m},{n},{k}", "wavelength/m,n,k"),
    "wave numbers": lines("{cm},{n},{k}", "Wavenumber (cm⁻¹),n,k"),
    "reciprocal unit": lines("{cm} {n} {k}", "1/cm n k"),
    "frequency": lines("{thz},{n},{k}", "f (THz),n,k"),
    "unit above": "nm\nwavelength,n,k\n" + ROWS,
    "unit below": "wavelength,n,k\nUnits: nm\n" + ROWS,
    "unit alone": "Sample 12\n[nm]\n" + ROWS,
    "Woollam": lines("{w}\t{n}\t{k}", "Si 1998 25\nnm\nNK"),
    "Woollam in eV": lines("{ev} {e1} {e2}", "n and k at 2 eV\neV\nE1E2"),
    "Woollam in Å": lines("{a} {n} {k}", "\nAngstroms\nnk"),
    "SOPRA": lines("DATA1*1*{w}*{n}*{k}*", "VERSION*1*\nFORMAT*1*\nPOINTS*4*") + "EOF*\n",
    "both pairs": lines("{w},{e1},{e2},{n},{k}", "nm,e1,e2,n,k"),
    "further columns": lines("{w},{n},9,{k},9", "nm,n,n error,k,alpha (1/cm)"),
    "empty cells": lines("{w},{n},\n{w},,{k}", "nm,n,k"),
    "empty cells and tabs": lines("{w}\t{n}\n{w}\t\t{k}", "nm\tn\tk"),
    "side by side": "nm,n,um,k\n400,1.5,.7,2.5\n500,1.6,.6,0\n600,1.4,.5,0\n700,1.3,.4,.2\n,,.3,1",
    "every row twice": TABLE + ROWS,
    "repeated wavelength": TABLE.replace("500,1.6,0", "500,1.59,0\n500,1.61,0"),
    "k negative by rounding": TABLE.replace("1.6,0", "1.6,-3e-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_tables_as_people_save_them(load, form):
    assert_close(load(FORMS[form])(K0).n, INDICES, 1e-9)


def aligned(rows, stop):
    """As typed in an editor with a tab stop every `stop` characters."""
    padded = ([x + "\t" * -((len(x) - 16) // stop) for x in row.split()] for row in rows)
    return "".join("".join(row).rstrip() + "\n" for row in padded)


TYPED = ["400.00000 1.5 0.2", "500 1.6000000 0", "600.0 1.4 0", "700 1.300 2.5"]


@pytest.mark.parametrize("stop", [2, 4, 8])
@pytest.mark.parametrize("indent", ["", "\t"])
@pytest.mark.parametrize("header", ["", "wavelength n k", "#nm n k"])
@pytest.mark.parametrize("count", [2, 3])
def test_tabs_that_align_columns_are_no_empty_cells(load, stop, indent, header, count):
    rows = [" ".join(row.split()[:count]) for row in [header, *TYPED]]
    text = "".join(indent + x for x in aligned(rows, stop).splitlines(keepends=True))
    assert_close(load(text, file_unit="nm")(K0).n, INDICES if count == 3 else INDICES.real)


@pytest.mark.parametrize(
    "text",
    [
        "nm\t\tn\t\tk\n" + ROWS.replace(",", " "),
        "#\tnm\tn\tk\n" + ROWS.replace(",", "\t"),
        "nm n k\n" + ROWS.replace(",", "\t\t"),
        "Title\nnm\nNK\n" + aligned(TYPED, 4),
        "nm\n" + lines("{w}\t\t{n}   {k}", ""),
        lines("{w}\t\t{n}", "# nm\t\tn") + lines("{w}\t{k}", "# nm\t\tk"),
        lines("7\t{w}\t{n}\t{k}", "\tnm\tn\tk"),
        "nm\n400\t1.5\t0.2\n450\t\t0.1\n500\t1.6\t0\n600\t1.4\t0\n700\t1.3\t2.5\n",
    ],
)
def test_tabs_in_other_layouts(load, text):
    assert_close(load(text)(K0).n, INDICES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("nm\tn\tk\n400.0\t1.47\n450\t\t1.466\n500.0\t1.462\n", "line 3.*ambiguous"),
        ("400.0\t1.47\t0.1\n450\t\t1.466\n500.0\t1.462\t0.1\n", "line 2.*ambiguous"),
        ("400\t1.47\n450\t\t0.1\n500\t1.46\n550\t\t0.1\n", "line 4.*ambiguous"),
        ("nm\t\tn\tk\n400\t1.47\t0.1\n500\t1.46\n", "line 2.*ambiguous"),
        ("\tnm\tn\tk\n1\t400\t1.5\t\n2\t500\t1.6\t\n", "column k is empty"),
        ("nm n k alpha\n400 1.5 0.1 9\n500     0.1 8\n", "line 3 has fewer cells"),
        ("A\tB\tC\n400\t\t0.5\t\t0.1\n500\t\t0.6\t\t0.1\n", "not understood"),
    ],
)
def test_a_gap_that_may_be_alignment_or_a_missing_value_is_refused(load, text, cause):
    with pytest.raises(ValueError, match=cause):
        load(text, file_unit="nm")


@pytest.mark.parametrize(
    "names",
    [
        *("e1,e2", "Re(eps),Im(eps)", "eps_real,eps_imag", "eps1,eps2", "ε₁,ε₂", "ε′,ε″"),
        *("Real permittivity,Imaginary permittivity", "eps',eps\"", "epsilon_r,epsilon_i"),
        *("epsRe,epsIm", "Re(e),Im(e)", "e',e''", "Re ε(ω),Im ε(ω)", "epsr,epsi", "eps_1,eps_2"),
        "Dielectric function (real part),Dielectric function (imaginary part)",
    ],
)
def test_a_permittivity_is_read_as_one(load, names):
    # The last row is a metal.
    text = lines("{w},{e1},{e2}", f"wavelength (nm),{names}")
    np.testing.assert_allclose(load(text)(K0).epsilon, INDICES**2, 1e-12)


def test_bare_parts_follow_the_title(load):
    table = lines("{w},{e1},{e2}", "Dielectric function\nnm,Re,Im")
    assert_close(load(table)(K0).n, INDICES)
    assert_close(load("Refractive index\nnm,Re,Im\n" + ROWS)(K0).n, INDICES)


@pytest.mark.parametrize(
    ("unit", "column"), [("nm", "w"), ("Å", "a"), ("eV", "ev"), ("1/cm", "cm")]
)
def test_the_unit_can_be_given(load, unit, column):
    text = lines(f"{{{column}}},{{n}},{{k}}", "")
    assert_close(load(text, file_unit=unit, lunit="m")(1e9 * K0).n, INDICES)


@pytest.mark.parametrize("separator", [",", " ", "\t"])
@pytest.mark.parametrize("above", ["", "# ", "Fit of n against wavelength\n"])
@pytest.mark.parametrize(
    "names",
    [
        *("nm,Tan(Psi),Cos(Del)", "wavelength,Psi,Delta", "nm,R,T", "eV,Re(sigma),Im(sigma)"),
        *("nm,Re(mu),Im(mu)", "nm,n,k(1/cm)", "nm,n^2,k", "nm,group_index,k", "nm,n,k*1e3"),
        *(
            "nm,n_o,n_e",
            "nm,Re(r),Im(r)",
            "nm,eps,tan_delta",
            "nm,<R>,k",
            "nm,1-n,k",
            "nm,n,k(x1000)",
            "nm,Re(1/eps),Im(1/eps)",
        ),
    ],
)
def test_other_quantities_are_refused_by_name(load, names, above, separator):
    with pytest.raises(ValueError, match=re.escape(repr(names.replace(",", separator))[1:-1])):
        load(above + f"{names}\n{ROWS}".replace(",", separator), file_unit="nm")


NOISY = "nm,n,k\n" + "".join(
    f"{w},1.5,{(w < 450) - 0.003 * (w == 600)}\n" for w in range(400, 701, 10)
)


def yaml_table(kind, rows):
    return f"  - type: tabulated {kind}\n    data: |\n" + "".join(f"      {x}\n" for x in rows)


FORMULA = "DATA:\n  - type: formula 5\n    wavelength_range: 0.4 0.7\n    coefficients: 1.5\n"


@pytest.mark.parametrize(
    ("content", "remark", "index"),
    [
        (NOISY, "-0.003 at 0.6 µm.*noise", 1.5),
        (TABLE + "600,1.6,0\n", "two values of n at 0.6 µm", 1.5),
        (TABLE + "410,2,0\n510,2,0\n690,2,0\n", "twice", 1.4),
        ("nm,real,imag\n" + ROWS, "taken to be n and k", 1.4),
        ("nm\nfirst second third\n" + ROWS.replace(",", " "), "taken as a title", 1.4),
        ("DATA:\n" + yaml_table("n", ["0.4 -3", "0.5 2", "0.6 1.4"]), "from 0.5 to 0.6", 1.4),
        (FORMULA + yaml_table("k", ["0.28 -0.0", "0.29 -0.0"]), "left out", 1.5),
    ],
    ids=range(7),
)
def test_what_is_mended_is_told(load, content, remark, index):
    with pytest.warns(ValidityWarning, match=f"table.csv.*{remark}"):
        assert_close(load(content)(K0[2]).n, index)


def test_a_file_with_k_alone_takes_n_from_the_caller(load):
    text = lines("{w},{k}", "nm,k")
    with pytest.raises(ValueError, match=r"k alone.*n=1.33"):
        load(text)
    assert_close(load(text, n=1.33)(K0).n, 1.33 + 1j * INDICES.imag)
    water = materials.named("water")
    both = jax.jit(lambda model: model(K0).n)(load(text, n=water))
    assert_close(both, water(K0).n + 1j * INDICES.imag)
    with pytest.raises(ValueError, match="has its own"):
        load(TABLE, n=1.33)


def test_one_wavelength_holds_there_alone(load):
    model = load("DATA:\n" + yaml_table("n", ["0.6 1.5"]) + yaml_table("k", ["0.4 1", "0.7 1"]))
    assert_close(model(K0[2]).n, 1.5 + 1j)
    with pytest.raises(ValueError, match="600 to 600"):
        model(K0[1])


def test_a_formula_may_come_with_its_own_table(load):
    assert_close(load(FORMULA + yaml_table("nk", ["0.4 1.5 1", "0.7 1.5 1"]))(K0).n, 1.5 + 1j)
    with pytest.raises(ValueError, match="n twice"):
        load(FORMULA + yaml_table("nk", ["0.4 1.6 1", "0.7 1.6 1"]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ROWS, "file_unit"),
        ("wl,n,k\n" + ROWS, "file_unit"),
        (TABLE.replace(".", ","), "line 2 has more cells"),
        (TABLE.replace("1.6", "n/a"), "line 3"),
        (TABLE.replace("500", ""), "line 3 has no wavelength"),
        (TABLE.replace("1.6,", "").replace(",", " "), "line 3 has fewer cells"),
        (TABLE.replace("600,", "second sample\n600,"), "line 4 is neither"),
        (lines("{w},{n},", "nm,n,k"), "column k is empty"),
        (lines("{w},{e1},{e2}", "nm,n,k"), "name them e1 and e2"),
        (lines("{w},{n},{e2}", "nm,n,e2"), "n and k, or e1 and e2"),
        (lines("{w},{e1},-{e2}", "nm,e1,e2"), "gain"),
        (NOISY.replace("-0.003", "-0.3"), "gain"),
        (lines("{w},{n},{k}", "# Permittivity of gold"), "names no columns"),
        ("nm\nA,B,C\n" + ROWS, "'A,B,C' is not understood"),
        ("Title\nnm\nPSIDELTA\n" + ROWS, "'PSIDELTA' is not understood"),
        (TABLE + "# nm,R,T\n800,0.1,0.9\n", "line 6 is neither"),
        (TABLE.replace("Wavelength", "Thickness"), "Thickness.*not understood"),
        ("eV\n" + TABLE, "not clear"),
        (TABLE.replace("nm", "1e-9 m"), "not clear"),
        (TABLE.replace("Wavelength (nm)", "omega (THz)"), "not clear"),
        (FORMS["SOPRA"].replace("POINTS*4", "POINTS*5"), "4 points but announces 5"),
        (FORMS["SOPRA"].replace("FORMAT*1", "FORMAT*2"), "only tables"),
        (TABLE.replace("400", "#VALUE!"), "line 2"),
        (TABLE.replace("700", "about 700"), "line 5"),
        (TABLE.replace("0.2", "-0.2"), "gain"),
        (TABLE + ROWS.replace(",1.", ",2."), "two values"),
        (TABLE.replace(",k", ",alpha"), "unknown column"),
        ("nm;n\n1.200;1,5\n1.300;1,6\n", "mixes decimal"),
        ("", "no refractive index"),
        (b"PK\3\4\0\0", "not a text file"),
        (b" " * (8 * 2**20 + 1), "8 MiB"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_is_ambiguous_names_its_cause(load, content, cause):
    with pytest.raises(ValueError, match=f"table.csv.*{cause}"):
        load(content)


def test_yaml_builds_no_objects(load, tmp_path):
    with pytest.raises(ValueError, match="DATA"):
        load(f"DATA: !!python/object/apply:os.mkdir ['{tmp_path / 'made'}']", "a.yml")
    assert not (tmp_path / "made").exists()


def test_interpolation_is_smooth_passive_and_bounded(load):
    model = load(TABLE)
    assert model(2 * np.pi / np.linspace(400, 700, 3001)).epsilon.imag.min() >= 0
    slope = jax.jit(jax.jacfwd(lambda k0: model(k0).n))
    assert_close(slope(K0[2] * (1 - 1e-10)), slope(K0[2] * (1 + 1e-10)), 1e-6)
    for k0, cause in (2 * np.pi / 701, "400 to 700"), (K0[1] - 1e-5j, "real"):
        with pytest.raises(ValueError, match=cause):
            model(k0)
    assert np.isnan(slope(2 * np.pi / 701))


@pytest.mark.parametrize(
    ("name", "wavelength", "index", "rtol"),
    [
        ("Au-Johnson", 616.8, 0.21 + 3.272j, 1e-12),
        ("SiO2-Malitson", 587.56, 1.45846, 1e-5),
        ("N-BK7", 587.56, 1.5168, 1e-5),
        # The other formulas, written out at 1 µm or at 0.5 µm.
        (
            "BeAl6O10-Pestryakov-alpha",
            500,
            (2.986556 + 0.01828907 * 4 - 0.01445419 / 4) ** 0.5,
            1e-12,
        ),
        ("TiO2-Devore-o", 1000, (5.913 + 0.2441 / 0.9197) ** 0.5, 1e-12),
        ("D2O-Sarkar", 500, 1.31914 + 4 * 3.36189302e-3 - 16 * 8.57651e-5, 1e-12),
        (
            "Ar-Bideau-Mehu",
            500,
            1 + 2.50141e-3 / 87.012 + 5.00283e-4 / 83.892 + 5.22343e-2 / 210.02,
            1e-12,
        ),
        (
            "Si-Edwards",
            10000,
            3.41983 + 0.159906 / 99.972 - 0.123109 / 99.972**2 + 1.26878e-4 - 1.95104e-5,
            1e-12,
        ),
        (
            "AgBr-Schroter",
            500,
            (3 / (0.547495 - 0.0248475 / 0.179463 + 0.0000375) - 2) ** 0.5,
            1e-12,
        ),
        (
            "urea-Rosker-e",
            1000,
            (2.51527 + 0.024 / 0.97 - 0.0104 / (0.2704 + 0.8771)) ** 0.5,
            1e-12,
        ),
    ],
)
def test_files_of_the_database(shared, name, wavelength, index, rtol):
    model = materials.load(shared / f"data/materials/{name}.yml")
    assert_close(
        [
            model(2 * np.pi / wavelength).n,
            jax.jit(lambda m, k0: m(k0).n)(model, 2 * np.pi / wavelength),
        ],
        [index] * 2,
        rtol,
    )


def test_every_file_of_the_database_is_passive_over_its_range(shared):
    models = [materials.load(path) for path in (shared / "data/materials").glob("*.yml")]
    assert len(models) > 10
    for model in models:
        assert model(2 * np.pi / np.geomspace(*model.wavelength_range, 500)).epsilon.imag.min() >= 0
