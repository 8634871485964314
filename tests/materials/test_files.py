import jax
import numpy as np
import pytest
from helpers import assert_close

from jaxtreams import materials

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


def lines(template, header):
    return (
        header
        + "\n"
        + "".join(
            template.format(w=w, um=w / 1000, ev=1239.8419843320026 / w, n=x.real, k=x.imag) + "\n"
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
}


@pytest.mark.parametrize("form", FORMS)
def test_tables_as_people_save_them(load, form):
    assert_close(load(FORMS[form])(K0).n, INDICES, 1e-9)


def test_the_unit_can_be_given(load):
    assert_close(load(ROWS, file_unit="nm", lunit="m")(1e9 * K0).n, INDICES)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ROWS, "file_unit"),
        ("wl,n,k\n" + ROWS, "file_unit"),
        (TABLE.replace(".", ","), "line 2 has more cells"),
        (TABLE.replace("1.6", "n/a"), "line 3"),
        (TABLE.replace("1.6", ""), "line 3"),
        (TABLE.replace("400", "#VALUE!"), "line 2"),
        (TABLE.replace("700", "about 700"), "line 5"),
        (TABLE.replace("0.2", "-0.2"), "gain"),
        (TABLE.replace("500", "400"), "two values"),
        (TABLE.replace(",k", ",alpha"), "unknown column"),
        ("nm;n\n1.200;1,5\n1.300;1,6\n", "mixes decimal"),
        ("", "no refractive index"),
        (b"PK\3\4\0\0", "not a text file"),
        (b" " * (8 * 2**20 + 1), "8 MiB"),
    ],
    ids=range(14),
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
