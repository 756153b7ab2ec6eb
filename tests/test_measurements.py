"""Completing measurements, and their files."""

import numpy as np
import pytest
from support import SAMPLES, real

from blender_manikin_align import api
from blender_manikin_align.core.body.measurements import BOUNDS, CATALOGUE, survey
from blender_manikin_align.core.formats.people import Person, people_text

ZOE = {"stature": 1.655, "chestcircumference": 0.925, "waistcircumference": 0.76}


@pytest.mark.parametrize("method", ["gaussian", "rules"])
@pytest.mark.parametrize("seed", range(8))
def test_entered_values_are_kept_and_the_rest_is_consistent(seed, method):
    rng, people = np.random.default_rng(seed), survey("female")
    person = dict(zip(people.names, np.exp(rng.multivariate_normal(people.mean, people.covariance)), strict=True))
    entered = {name: person[name] for name in rng.choice(people.names, 1 + 5 * seed, replace=False)}
    values = api.complete_measurements(entered, sex="female", method=method)
    assert values | entered == values
    assert all(values[small] < factor * values[large] for small, large, factor in BOUNDS)
    assert max(abs(values[name] / person[name] - 1) for name in person) < 0.35


def test_the_rules_keep_a_section_elliptical_and_heights_in_proportion():
    usual = survey("male").usual
    entered = {
        "waistcircumference": usual["waistcircumference"],
        "waistbreadth": 1.1 * usual["waistbreadth"],
        "stature": usual["stature"],
    }
    values = api.complete_measurements(
        entered | {"crotchheight": 1.05 * usual["crotchheight"]}, sex="male", method="rules"
    )
    assert values["waistdepth"] == pytest.approx(usual["waistdepth"] / 1.1)
    assert values["kneeheightmidpatella"] == pytest.approx(1.05 * usual["kneeheightmidpatella"])
    assert 1 < values["chestheight"] / usual["chestheight"] < 1.05


def test_the_papers_table_2():
    main = {"stature": 1.82, "chestcircumference": 0.88, "armlength": 0.76, "thighcircumference": 0.54}
    rest = {
        "waistheightomphalion": 1.07,
        "kneeheightmidpatella": 0.52,
        "chestdepth": 0.22,
        "forearmhandlength": 0.45,
        "handlength": 0.18,
        "calfcircumference": 0.36,
    }
    for method, limit in (("rules", 0.0167), ("gaussian", 0.0172)):  # The paper's own estimates miss by 16.7 mm.
        values = api.complete_measurements(main, sex="male", method=method)
        assert np.mean([abs(values[name] - value) for name, value in rest.items()]) < limit


@pytest.mark.parametrize(
    ("entered", "message"),
    [
        ({"waistheightomphalion": 1.5, "acromialheight": 1.4}, "waistheightomphalion.*less than acromialheight"),
        ({"waistbreadth": 0.45, "waistcircumference": 0.85}, "waistbreadth.*half of waistcircumference"),
        ({"stature": 1750}, "stature.*unit"),
        ({"stature": float("nan")}, "stature"),
        ({"statrue": 1.7}, "'statrue' is no measurement.*'stature'"),
    ],
)
def test_contradictions_are_refused_by_name(entered, message):
    with pytest.raises(api.InputError, match=message):
        api.add_manikin(sex="male", measurements=entered)


@pytest.mark.parametrize("name", ["people_v1.csv", "people_v1.json"])
def test_version_1_samples(name):
    zoe, tom = api.load_measurements(SAMPLES / name)
    assert (zoe.name, zoe.sex, tom.values["stature"]) == ("Zoë", "female", pytest.approx(1.8288))
    assert zoe.values == pytest.approx(ZOE)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "3 May;;\r\n\r\nStature (cm);Chest Girth (cm);waist_circumference_mm\r\n165,5;92,5;760\r\n;;\r\n",
            "cp1252",
        ),
        ("STATURE\tchestcircumference\twaistcircumference\nm\tcm\tmm\n1.655\t92.5\t760\n", "utf-16"),
        ('stature,chestcircumference,waistcircumference,shoe\r"1,655 mm",92.5cm,0.76 m,38\r', "utf-8-sig"),
        ("stature chestcircumference waistcircumference\n1655 925 760\n", "utf-8"),
    ],
)
def test_files_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "a.CSV").write_bytes(text.encode(encoding))
    (person,) = api.load_measurements(tmp_path / "a.CSV")
    assert person.values == pytest.approx(ZOE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stature\ntall", "line 2.*'tall'"),
        ("stature\n112", "unit of stature.*unclear"),
        ("a,b\n1,2", "names a measurement"),
        ("stature,span\n1,75,1,8", "decimal comma"),
    ],
)
def test_unclear_files_are_named(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(api.InputError, match=f"a.csv.*{message}"):
        api.load_measurements(tmp_path / "a.csv")


def test_a_name_stays_text_in_a_spreadsheet(tmp_path):
    text = people_text([Person('=SUM(A1), "x"', None, ZOE)], "in", as_json=False)
    (tmp_path / "a.csv").write_text(text)
    assert "\n\"'=SUM" in text
    assert api.load_measurements(tmp_path / "a.csv")[0].name == '=SUM(A1), "x"'


def test_the_survey_itself_is_read_and_contradicts_nothing():
    people = api.load_measurements(real("anthropometry/ansur2_male.csv"))
    assert (len(people), people[0].sex) == (4082, "male")
    assert people[0].values.keys() == {name for name, each in CATALOGUE.items() if not each.extra}
